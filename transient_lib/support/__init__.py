"""What every layer needs: argument checks, compiling, and writing a file whole."""
