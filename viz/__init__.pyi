from .figures import write_figures as write_figures
from .plots import plot_bus_prices as plot_bus_prices
from .plots import plot_learning as plot_learning
from .plots import plot_merit_order as plot_merit_order
from .plots import plot_propensities as plot_propensities
from .report import write_report as write_report
