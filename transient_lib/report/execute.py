"""Execute one notebook with papermill, in memory, and store it with bytes that do not vary.

The runner starts this as a script, `execute.py NOTEBOOK COPY`, so that it need not import the
package. The last line printed always says where the run is, so a killed run can be placed too.
"""

import os
import sys
from pathlib import Path
from threading import Thread
from typing import Any

# jsonschema would spend seconds on this optional grammar of addresses, which no notebook needs.
sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]

import nbformat  # noqa: E402
import papermill  # noqa: E402
from papermill.engines import NBClientEngine, papermill_engines  # noqa: E402


class _ReportingEngine(NBClientEngine):
    """papermill's engine, printing the number of each code cell as it starts."""

    started = 0

    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **options: Any) -> Any:
        def announce(**_: Any) -> None:
            cls.started += 1
            print(f"cell [{cls.started}]: the run was killed", flush=True)

        return super().execute_managed_notebook(
            nb_man, kernel_name, on_cell_execute=announce, **options
        )


def _folding(metadata: Any) -> dict[str, Any]:
    """A cell's tags. The site folds by those, and JupyterLab by its own keys, so both are set."""
    tags = list(metadata.get("tags", []))
    if "hide-cell" in tags:
        return {"tags": tags, "jupyter": {"source_hidden": True, "outputs_hidden": True}}
    if "hide-input" in tags or metadata.get("jupyter", {}).get("source_hidden"):
        tags = list(dict.fromkeys(["hide-input", *tags]))
        return {"tags": tags, "jupyter": {"source_hidden": True}}
    return {"tags": tags} if tags else {}


def _stable(notebook: Any) -> bytes:
    """The notebook without timings, versions and random cell ids."""
    notebook.nbformat_minor = 5
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    for index, cell in enumerate(notebook.cells):
        cell.id = f"cell-{index}"
        cell.metadata = _folding(cell.metadata)
    return (nbformat.writes(nbformat.from_dict(notebook)) + "\n").encode()


def _leave_with_runner() -> None:
    """The runner holds our standard input open. Once we are gone, the kernel leaves too."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def main(path: Path, copy: Path) -> int:
    """Write the executed notebook to `copy`, or print the cell that failed."""
    papermill_engines.register("reporting", _ReportingEngine)
    try:
        notebook = papermill.execute_notebook(
            nbformat.read(path, 4),  # papermill would take braces in a path for a template
            None,
            engine_name="reporting",
            kernel_name="python3",
            progress_bar=False,
            record_timing=False,
            coalesce_streams=True,
        )
    except papermill.PapermillExecutionError as error:
        cause = " ".join(f"{error.ename}: {error.evalue}".split()).removesuffix(":")
    except (Exception, KeyboardInterrupt) as error:  # a dead kernel, a file that is no notebook
        cause = " ".join(f"{type(error).__name__}: {error}".split())
    else:
        cells = [c for c in notebook.cells if c.cell_type == "code" and c.source.strip()]
        # papermill answers Ctrl-C by returning the half-run notebook as if all were well.
        if all(c.metadata.papermill.status == "completed" for c in cells) and not any(
            c.metadata.papermill.exception for c in cells
        ):
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(_stable(notebook))
            return 0
        cause = "interrupted"
    print(f"cell [{_ReportingEngine.started}]: {cause}")
    return 1


if __name__ == "__main__":
    Thread(target=_leave_with_runner, daemon=True).start()
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2])))
