"""Earlier homes of public names. Editors write such paths into imports, and pickles hold them."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "decon": "around_moveout log_domain log_filters mixing shaping surface_consistent surface_filters waveform_prior "
    "wiener",
    "imaging": "picking reflections scoring semblance stacking",
    "io": "convert export picks",
    "multiples": "dual_sensor ocean_bottom predictive seabed sparseness subtraction surface_related wavefields",
}


class EarlierHomes:
    """Gives each of those modules as a view of the package's public names. Python asks it last."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, folder, module = [*name.split(".", 2), "", ""][:3]
        moved = package == "pylops_sc" and module in MOVED.get(folder, "").split()
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        package = importlib.import_module("pylops_sc")
        vars(module)["__getattr__"] = package.__getattr__


def keep_earlier_homes() -> None:
    sys.meta_path.append(EarlierHomes())
