"""The catalogue: a card and a recipe for each model."""

from pathlib import Path

from bvarzoo._arguments import choices
from bvarzoo.errors import SpecificationError

_PACKAGE = Path(__file__).resolve().parents[1]


def recipes() -> dict[str, Path]:
    """Each model's recipe: from inside an installed package, or from beside it in a checkout."""
    installed = _PACKAGE / "catalogue"
    folder = installed if installed.is_dir() else _PACKAGE.parent / "models"
    return {path.parent.name: path for path in sorted(folder.glob("*/recipe.toml"))}


def summary(name: str) -> str:
    """The first paragraph of a model's card."""
    card = recipes()[name].with_name("README.md").read_text(encoding="utf-8")
    return " ".join(card.split("\n\n")[1].split())


def find_recipe(recipe: str) -> Path:
    """A recipe's file, from its path, its folder or a model's name."""
    for path in (Path(recipe), Path(recipe) / "recipe.toml", recipes().get(recipe)):
        if path is not None and path.is_file():
            return path
    raise SpecificationError(
        f"{recipe!r} is neither a recipe file nor a model. {choices(recipe, recipes())}"
    )
