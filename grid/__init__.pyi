from .case.build import build_case as build_case
from .case.folder import InputError as InputError  # a stub cannot name a parent package
from .case.folder import load_case as load_case
from .case.folder import write_case as write_case
from .case.record import Case as Case
from .case.technologies import technology_table as technology_table
from .forecast_errors.fit import fit_errors as fit_errors
from .importers import read_history as read_history
