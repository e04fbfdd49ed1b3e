from .balancing import BalancingMarketModel as BalancingMarketModel
from .day import BalancingDayModel as BalancingDayModel
from .day_ahead.model import DayAheadModel as DayAheadModel
from .reserves.model import ReserveMarketModel as ReserveMarketModel
from .smart.model import SmartBalancingModel as SmartBalancingModel
