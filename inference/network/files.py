"""Finds a model by name or path, and reads or writes it in the format that its name says."""

from importlib import import_module
from pathlib import Path

from inference.network.formats import native
from inference.network.formats.foreign import fit
from inference.network.network import Network
from ingest.errors import InputError, suggest, writing
from ingest.whole_file import write_whole

MAX_INCLUDED = 64
_BUILT_IN = Path(__file__).parents[1] / "models"
# Each of these modules in `formats` has `write(network) -> str` and, but for the first, `read(path)` and `NAMING`.
_FORMATS = {
    **dict.fromkeys((".yaml", ".yml", ".json"), "native"),
    ".xdsl": "xdsl",
    ".net": "hugin",
    ".bif": "bif",
    **dict.fromkeys((".xmlbif", ".bifxml", ".xml"), "xmlbif"),
}


def built_in_models() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in _BUILT_IN.glob("*.yaml")))


def load_network(name_or_path: str | Path, folder: Path | None = None) -> Network:
    """A built-in model, or a file. A relative path starts from `folder`."""
    return _load(_find(name_or_path, folder), (), [])


def save_network(network: Network, path: str | Path) -> list[str]:
    """Returns a warning for each thing that the format cannot hold."""
    path = Path(path)
    if path.suffix.lower() == ".json":
        raise InputError(f"{path}: end the name in .yaml")
    module = import_module(f"inference.network.formats.{_format(path)}")
    warnings = list[str]()
    if module is not native:
        network, warnings = fit(network, module.NAMING)
    with writing(path):
        write_whole(path, module.write(network).encode())
    return warnings


def _find(name_or_path: str | Path, folder: Path | None) -> Path:
    if name_or_path in built_in_models():
        return _BUILT_IN / f"{name_or_path}.yaml"
    path = (folder or Path()) / name_or_path
    if not path.suffix:
        raise InputError(
            f"{str(name_or_path)!r} is neither a built-in model nor the name of a model file; "
            + suggest(str(name_or_path), built_in_models())
        )
    return path


def _format(path: Path) -> str:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a model file's name must end in {', '.join(_FORMATS)}")
    return _FORMATS[path.suffix.lower()]


def _load(path: Path, including: tuple[Path, ...], opened: list[Path]) -> Network:
    if "\0" in str(path):
        raise InputError(f"{str(path)!r} is not a file name")
    if path.resolve() in including:
        raise InputError(f"{path} includes itself")
    opened.append(path)
    if len(opened) > MAX_INCLUDED:
        raise InputError(f"over the limit of {MAX_INCLUDED} included files")
    if _format(path) == "native":
        return native.read(path, lambda name: _load(_find(name, path.parent), (*including, path.resolve()), opened))
    network: Network = import_module(f"inference.network.formats.{_format(path)}").read(path)
    return network
