"""Lists the bundled examples, and finds and copies their files."""

from pathlib import Path

from .._errors import InputError, suggestion
from .._examples import EXAMPLES, STUDIES, SUITES, example_path
from .._experiments import experiment
from .._experiments.study import Study
from .._instance import load
from .._io.output import replacing
from .._io.text import read_bytes, read_text
from .._report.blocks import as_text, facts


def listing() -> str:
    """Return a line for each example, suite and study."""
    suites = {name: f"{suite.description}; for a study" for name, suite in SUITES.items()}
    return as_text([facts(list((EXAMPLES | suites | STUDIES).items()))])


def contents_of(name: str) -> str:
    """Return the text of the files of an example or a study, or the members of a suite."""
    if suite := SUITES.get(name):
        return "\n".join([f"{name} is {suite.description}. Its members are:", *suite.members(name)])
    return "\n".join(f"==> {file.name} <==\n{read_text(file)}" for file in files_of(name))


def files_of(name: str) -> list[Path]:
    """Return the file of an example or a study, and the files that it refers to."""
    if name in SUITES:
        example = SUITES[name].example
        raise InputError(f"{name}: a suite has no files of its own; copy the example {example}")
    if name not in EXAMPLES | STUDIES:
        known = [*EXAMPLES, *SUITES, *STUDIES]
        raise InputError(f"{name}: no such example; {suggestion(name, known)}")
    path = example_path(name)
    if name in EXAMPLES:
        return list(load(path)._spec.files)
    return list(dict.fromkeys([path, *Study(path, ("algorithms", *experiment.KEYS)).inputs]))


def copy(files: list[Path], folder: Path) -> list[Path]:
    """Copy files into a folder, and return the new paths.

    Nothing is written if any of them already exists there with different contents.
    """
    contents = {folder / file.name: read_bytes(file) for file in files}
    for target, data in contents.items():
        if target.exists() and not (target.is_file() and read_bytes(target) == data):
            raise InputError(
                f"{target}: exists and differs from the example; choose another folder"
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {error.strerror}") from None
    for target, data in contents.items():
        with replacing(target) as stream:
            stream.write(data)
    return list(contents)
