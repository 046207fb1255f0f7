"""What a case needs to know of a source of geometry. `geometry.source.Source` adds the building of the mesh."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar

from particlecell.case.schema import Sections, SourceKeys

Fault = tuple[str, str]  # a key, and what is wrong with its value


class GeometrySource(ABC):
    """One way to come by a cell's mesh. It holds no state. Keys are dotted, as in "geometry.porosity"."""

    kind: ClassVar[str]  # the value of `geometry.kind` that asks for it

    # The keys that it adds. Every case has them, and they have no effect with another source.
    geometry_keys: ClassVar[type[SourceKeys]] = SourceKeys
    electrode_keys: ClassVar[type[SourceKeys]] = SourceKeys
    paper_values: ClassVar[Mapping[str, Any]] = {}  # of those whose default differs between the electrodes
    file_keys: ClassVar[tuple[str, ...]] = ()  # those that name a file
    reads_folders: ClassVar[bool] = False  # whether those may name a folder instead

    shared_keys: ClassVar[frozenset[str]] = frozenset()  # those that it reads, of the keys that only some sources do
    defaults: ClassVar[Mapping[str, Any]] = {}  # in place of the paper's, in a case that has this source
    real_mechanics: ClassVar[bool] = False  # whether `mechanical_defaults` gives it a real cell's, and not the paper's

    bpx_scopes: ClassVar[tuple[str, ...]] = ("separator",)  # what it takes from a BPX file; see `bpx.values.Entry`
    bpx_defaults: ClassVar[Mapping[str, Any]] = {}  # further defaults, in a case that has a BPX file

    parametric: ClassVar[bool] = False  # whether it draws one slender column, whose mesh follows its lengths smoothly
    mirrored: ClassVar[bool] = False  # whether the mesh of a 3-D cell is a quarter, between two planes of symmetry
    draws_foil: ClassVar[bool] = True  # whether `negative.thickness` sets that of a lithium foil
    draws_blends: ClassVar[bool] = False  # whether its meshes can hold several active materials in one electrode
    labels_blends: ClassVar[bool] = False  # whether its file says where each is, in place of their shares and radii
    absent_solids: ClassVar[tuple[str, ...]] = ()  # the sections of solids that its meshes never hold

    def applies(self, value: Callable[[str], Any], has_bpx: bool) -> bool:
        """Of the sources of one kind, a case has the last that applies. `value` gives a key's, perhaps unvalidated."""
        return True

    def overridden_keys(self, case: Sections) -> set[str]:
        """The keys that it usually reads, and in this case does not."""
        return set()

    def faults(self, case: Sections) -> Iterator[Fault]:
        """What keeps it from meshing a case. Only the first is asked for, so a check may rely on earlier ones."""
        return iter(())

    def boundary_faults(self, case: Sections) -> Iterator[Fault]:
        """Likewise, of the mechanical boundaries of a case that has mechanics."""
        return iter(())

    def jump(self, case: Sections, key: str) -> str | None:
        """Why a length that it reads has no derivative, if it has none."""
        is_layer = key.endswith((".thickness", ".separator_thickness"))
        return None if self.parametric or is_layer else "the mesh does not follow it smoothly; sweep over it"

    def shapes_factors(self, case: Sections, key: str) -> bool:
        """Whether a key that is no length still goes into the mesh, which is then reshaped as for a length."""
        return False

    def file_parts(self, path: Path) -> list[Path]:
        """A file that one of its keys names, and those that hold the rest of it."""
        return [path]

    def check_memory(self, case: Sections, memory: float) -> None:  # noqa: B027
        """Before meshing: a source may refuse a case that would need more bytes than this."""

    def dimension(self, case: Sections) -> int:
        return case.geometry.dimension

    @abstractmethod
    def elements(self, case: Sections) -> float:
        """About how many the mesh will have, without meshing."""

    @abstractmethod
    def mesh_size(self, case: Sections) -> float | None:
        """The case's `geometry.mesh_size` or else its default, in metres. None if the source does not read it."""

    def element_size(self, case: Sections) -> float | None:
        """That of a typical element, if any is typical."""
        return self.mesh_size(case)

    @property
    def read_keys(self) -> frozenset[str]:
        own = {"geometry": self.geometry_keys, "negative": self.electrode_keys, "positive": self.electrode_keys}
        return self.shared_keys | {f"{section}.{name}" for section, keys in own.items() for name in keys.model_fields}
