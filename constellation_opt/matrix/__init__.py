"""The matrix form of Hongseok Kim's note, in SciPy. It shares no formulation code with `rules`."""

from constellation_opt.matrix.assembly import matrix_form
from constellation_opt.matrix.form import MatrixForm

__all__ = ["MatrixForm", "matrix_form"]
