"""Released names keep working. Add to these lists deliberately, and never take from them."""

from importlib import import_module

import pytest

PUBLIC = {
    "grid": "Case InputError build_case fit_errors load_case read_history technology_table "
    "write_case",
    "agents": "Bid CompanyAgent FlexibleDemandAgent GeneratorAgent LearningRule Lesson "
    "MarketAuthority MarketView RenewableAgent ResponderAgent StorageAgent register_rule",
    "model": "BalancingDayModel BalancingMarketModel BatteryStrategy DayAheadModel "
    "ReserveMarketModel SmartBalancingModel",
    "batch": "Cancelled Results compare open_results run_backtest run_battery run_day_ahead "
    "run_forecast run_outlook run_reproduction run_sensitivity run_smart_balancing run_study",
    "viz": "plot_bus_prices plot_learning plot_merit_order plot_propensities write_figures "
    "write_report",
}


@pytest.mark.parametrize("layer", PUBLIC)
def test_a_layer_offers_just_its_released_names(layer):
    package = import_module(f"balmarket.{layer}")
    assert sorted(package.__all__) == PUBLIC[layer].split()
    assert [getattr(package, name).__name__ for name in package.__all__] == package.__all__
