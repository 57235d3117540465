"""What planners call the parameters, and the columns that name a product."""

#: Names that can hardly mean anything else. They are read where a table lacks the exact name.
#: A parameter that may be left out has none that a table could well use for something of its own,
#: such as "Yield" or "Lot size". The terms of purchase count only beside a lot.
SYNONYMS = {
    "demand_rate": "demand, sales rate, demand forecast, forecast demand, average demand",
    "return_rate": "returns, returns rate, returned units, units returned, average returns",
    "manufacturing_rate": "production rate, production capacity, manufacturing capacity, "
    "make rate, build rate",
    "remanufacturing_rate": "repair rate, repair capacity, remanufacturing capacity, reman rate, "
    "refurbishing rate, refurbishment rate, rework rate, rebuild rate",
    "serviceable_holding_cost": "holding cost, carrying cost, storage cost, holding cost new, "
    "holding cost serviceable, holding cost finished goods, finished goods holding cost",
    "return_holding_cost": "holding cost returns, holding cost return, returns holding cost, "
    "holding cost of returns, holding cost used, storage cost returns, carrying cost returns",
    "price": "unit price, selling price, sales price, sale price, sell price",
    "salvage_value": "scrap value, salvage, scrap price, salvage price, disposal value",
    "manufacturing_cost": "unit cost, production cost, unit production cost, make cost, "
    "unit manufacturing cost, cost new, new unit cost",
    "remanufacturing_cost": "repair cost, reman cost, refurbishing cost, refurbishment cost, "
    "rework cost, rebuild cost, unit repair cost, unit remanufacturing cost",
    "interest_rate": "interest, discount rate, cost of capital, wacc",
    "purchase_cost": "purchase price, buying price, supplier price",
    "purchase_fixed_cost": "order cost, ordering cost, fixed order cost",
    "lead_time": "delivery time, supplier lead time, purchase lead time",
}

#: Names that may be the parameter, or something else. They are suggested, and never read.
LOOSE_SYNONYMS = {
    "demand_rate": "sales, units sold, volume, forecast, usage, consumption",
    "return_rate": "returned, cores, rma",
    "manufacturing_rate": "production, capacity, output",
    "remanufacturing_rate": "repairs, repaired",
    "serviceable_holding_cost": "storage, storage new, holding",
    "return_holding_cost": "storage used, storage returns",
    "price": "list price, net price, revenue, rrp, msrp",
    "salvage_value": "scrap, disposal, residual value",
    "manufacturing_cost": "cost, cost price, standard cost, cogs",
    "remanufacturing_cost": "repair, refurbishment",
}

#: Headings of the column that identifies a product, in tables and logs, the likeliest first.
#: SAP's "Item" is the number of a line, so it comes after "Material" and "Article".
SKU_NAMES = (
    "sku, sku code, sku id, lineitem sku, seller sku, merchant sku, product sku, variant sku, "
    "stock code, product code, item code, product key, part number, part no, product id, "
    "product number, product no, material, material number, article number, article no, "
    "item number, item no, item id, artikelnummer, artikelnr, article, artikel, item, part, code, "
    "id, asin, ean, gtin, upc, unique id, product, model"
)
#: Headings of the column that describes it.
DESCRIPTION_NAMES = (
    "description, name, product name, item name, item description, product description, title, "
    "bezeichnung, product"
)
#: Words in the headings of columns that say where stock is kept.
PLACE_NAMES = (
    "plant, site, warehouse, location, depot, store, branch, shop, outlet, facility, dc, whse, "
    "werk, lager, lagerort, standort, filiale"
)
#: Headings of other columns that may tell apart the rows of one SKU.
AREA_NAMES = "region, country"
