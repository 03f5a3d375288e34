"""What a system may have that a policy's model may lack, and the note that then says so."""

from simengine.model.demand import Forecast
from simengine.model.terms import Terms

APPROXIMATIONS = {
    "sources": "plans for the main source; the others get at most what it cannot supply",
    "random lead times": "plans on the mean lead time, rounded up",
    "outages": "holds no stock against outages",
    "lost sales": "plans as if unmet demand were backlogged",
    "shelf life": "plans as if stock never expired",
    "lots": "leaves minimum orders and pack sizes to the engine, which rounds up",
    "setups": "ignores setup costs",
    "cumulative limits": "does not plan ahead for limits on total orders",
    "stock limits": "aims to keep the stock limits, but cannot guarantee them",
    "surcharges": "ignores surcharges on large orders",
    "stock surcharges": "ignores surcharges on stock and backlog",
    "contract": "ignores the contract's penalties when it orders",
    "dependence": "treats the periods' demands as independent",
    "early demand": "plans before seeing the period's demand",
}
ROUNDED = "plans without minimum orders and packs, and then rounds each order to the cheaper side"


def features_of(terms: Terms, forecast: Forecast) -> set[str]:
    system, stock = terms.system, terms.system.stock
    has = {
        "sources": terms.sources > 1,
        "random lead times": any(source.random_lead_time for source in system.sources),
        "outages": any(source.outage_probability for source in system.sources),
        "lost sales": stock.lost_sales,
        "shelf life": stock.shelf_life,
        "lots": terms.has_lots,
        "setups": terms.setup_cost.any(),
        "cumulative limits": terms.has_cumulative_limits,
        "stock limits": terms.has_stock_limits,
        "surcharges": any(source.surcharges for source in system.sources),
        "stock surcharges": stock.holding_surcharges or stock.shortage_surcharges,
        "contract": system.commitment,
        "dependence": forecast.paths is not None,
        "early demand": system.order_after_demand,
    }
    return {feature for feature, present in has.items() if present}
