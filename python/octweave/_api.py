"""The public names."""

from ._cells import Cells
from ._database import Database
from ._errors import DamagedError, LimitError, OutdatedError
from ._files import create, import_etree, open
from ._forest import Forest
from ._forest_tables import Change, Faces, Nodes
from ._info import devices, info
from ._isosurface import isosurface
from ._label_surfaces import LabelSurfaces, label_surfaces
from ._mesher import mesh
from ._queries import Node
from ._rule import Rule
from ._scene import Scene, separate
from ._statics import Conductance, Deformation, solve_conduction, solve_elastic
from ._surface import Surface
from ._tables import Nearest, Pairs
from ._transaction import Transaction
from ._view import ViewPage, view
from ._volume import Volume
from ._voronoi import Borders, Regions
from ._waves import Shaking, solve_waves

__all__ = [
    "Borders",
    "Cells",
    "Change",
    "Conductance",
    "DamagedError",
    "Database",
    "Deformation",
    "Faces",
    "Forest",
    "LabelSurfaces",
    "LimitError",
    "Nearest",
    "Node",
    "Nodes",
    "OutdatedError",
    "Pairs",
    "Regions",
    "Rule",
    "Scene",
    "Shaking",
    "Surface",
    "Transaction",
    "ViewPage",
    "Volume",
    "create",
    "devices",
    "import_etree",
    "info",
    "isosurface",
    "label_surfaces",
    "mesh",
    "open",
    "separate",
    "solve_conduction",
    "solve_elastic",
    "solve_waves",
    "view",
]
