from .battery.strategy import BatteryStrategy as BatteryStrategy
from .day_ahead.model import DayAheadModel as DayAheadModel
from .energy_only.balancing import BalancingMarketModel as BalancingMarketModel
from .energy_only.day import BalancingDayModel as BalancingDayModel
from .reserves.model import ReserveMarketModel as ReserveMarketModel
from .smart.model import SmartBalancingModel as SmartBalancingModel
