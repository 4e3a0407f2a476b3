"""What Vega-Lite 6 takes as a mark, an encoding, a transform and a selection.

The tests compare every place in it with Vega-Lite's JSON Schema, which only Altair ships. What a chart
refuses in any case, such as `lookup`, is left out.
"""

from __future__ import annotations

from functools import reduce
from operator import or_

from .schema import Properties, Schema, list_of, number, record, words

STRING, FLAG, NUMBER, NULL = Schema((str,)), Schema((bool,)), number(), Schema(constants=(None,))
SIZE, SHARE = number(0), number(0, 1)
ANY_RECORD = Schema((dict,))
ANYTHING = Schema((str, bool, list, dict)) | NUMBER | NULL
STRINGS, NUMBERS = list_of(STRING), list_of(NUMBER)
TEXT = STRING | STRINGS
EXPRESSION = record({"expr": STRING}, required="expr")


def _computed(properties: Properties) -> Properties:
    """Each of these may be `{expr: ...}` too."""
    return {names: schema | EXPRESSION for names, schema in properties.items()}


def _each(prefixes: str, properties: Properties) -> Properties:
    """Names such as `labelColor` and `titleColor`."""
    return {
        " ".join(prefix + name for prefix in prefixes.split() for name in names.split()): schema
        for names, schema in properties.items()
    }


def _with(schema: Schema, properties: Properties, required: str = "") -> Schema:
    """The records of `schema`, each with more properties."""
    forms = (
        record(f.properties, properties, required=" ".join([*f.required, required])) for f in schema.records
    )
    return Schema(records=tuple(form.records[0] for form in forms))


# Words

ALIGN, SIDE = words("left center right"), words("left right top bottom")
BASELINE = words("alphabetic top middle bottom line-top line-bottom")
ANCHOR = words("start middle end") | NULL
WEIGHT = words("normal bold lighter bolder") | Schema(constants=tuple(range(100, 1000, 100)))
CAP, DIRECTION = words("butt round square"), words("horizontal vertical")
ORDER, GRID_ALIGN = words("ascending descending"), words("all each none")
STACK, OVERLAP = words("zero center normalize"), FLAG | words("parity greedy")
FIELD_TYPE = words("quantitative ordinal temporal nominal")
ANY_TYPE = FIELD_TYPE | words("geojson")
INTERVAL = words("millisecond second minute hour day week month year")
CURVE = words(
    "basis basis-open basis-closed bundle cardinal cardinal-open cardinal-closed catmull-rom linear "
    "linear-closed monotone natural step step-before step-after"
)
CURSOR = words(
    "auto default none context-menu help pointer progress wait cell crosshair text vertical-text alias copy "
    "move no-drop not-allowed all-scroll zoom-in zoom-out grab grabbing "
    + " ".join(f"{way}-resize" for way in words("n e s w ne nw se sw ew ns nesw nwse col row").constants)
)
BLEND = NULL | words(
    "multiply screen overlay darken lighten color-dodge color-burn hard-light soft-light difference "
    "exclusion hue saturation color luminosity"
)
STATISTIC = words(
    "average count distinct max mean median min missing product q1 q3 ci0 ci1 stderr stdev stdevp sum valid "
    "values variance variancep exponential exponentialb"
)
OPERATION = STATISTIC | words("argmax argmin")
_SORTABLE = "x y color fill stroke strokeWidth size shape fillOpacity strokeOpacity opacity text"
CHANNEL = words(
    f"{_SORTABLE} xOffset yOffset x2 y2 longitude latitude longitude2 latitude2 theta theta2 radius radius2 "
    "time strokeDash angle key href url description"
)


def _prefixed(prefixes: tuple[str, ...], names: str) -> Schema:
    return words(" ".join(prefix + name for prefix in prefixes for name in names.split()))


def _with_clock(*days: str) -> str:
    return " ".join(
        day + time for day in days for time in ("", "hours", "hoursminutes", "hoursminutesseconds")
    )


_FROM_YEAR = "year yearquarter yearquartermonth yearmonth yearweek yeardayofyear " + _with_clock(
    "yearmonthdate", "yearweekday"
)
UNIT = _prefixed(
    ("", "utc"),
    f"{_FROM_YEAR} quarter quartermonth month week dayofyear date minutes minutesseconds seconds "
    f"secondsmilliseconds milliseconds {_with_clock('monthdate', 'weekday', 'day', '')}",
)


def _schemes(names: str, most: int) -> Schema:
    """Each alone, and as `name-3` up to `name-most` for so many colours."""
    endings = ["", *(f"-{count}" for count in range(3, most + 1))]
    return words(" ".join(name + ending for name in names.split() for ending in endings))


SCHEME = (
    words(
        "accent category10 category20 category20b category20c dark2 observable10 paired pastel1 pastel2 set1 "
        "set2 set3 tableau10 tableau20 blues browns greens greys oranges purples reds tealblues teals "
        "warmgreys cividis inferno magma plasma turbo viridis rainbow sinebow"
    )
    | _schemes(
        "bluegreen bluepurple darkblue darkgold darkgreen darkmulti darkred goldgreen goldorange goldred "
        "greenblue lightgreyred lightgreyteal lightmulti lightorange lighttealblue orangered purpleblue "
        "purplebluegreen purplered redpurple yellowgreen yellowgreenblue yelloworangebrown yelloworangered",
        9,
    )
    | _schemes(
        "blueorange brownbluegreen pinkyellowgreen purplegreen purpleorange redblue redgrey redyellowblue "
        "redyellowgreen spectral",
        11,
    )
)

# Marks

_STOPS = list_of(record({"offset": NUMBER, "color": STRING}, required="offset color"))
PAINT = STRING | record(
    {"gradient": words("linear radial"), "stops": _STOPS, "id": STRING, "x1 y1 x2 y2 r1 r2": NUMBER},
    required="gradient stops",
)
_INVALID = NULL | words(
    "filter show break-paths-filter-domains break-paths-show-domains break-paths-show-path-domains"
)
_BAND = record({"band": NUMBER}, required="band")
_ANY_MARK = {
    **_computed(
        {
            "cornerRadius cornerRadiusTopLeft cornerRadiusTopRight cornerRadiusBottomLeft "
            "cornerRadiusBottomRight dx dy width height size limit lineHeight opacity tension time radius "
            "radius2 innerRadius outerRadius theta theta2 padAngle strokeDashOffset strokeMiterLimit "
            "strokeOffset": NUMBER,
            "ariaRole ariaRoleDescription description ellipsis font fontStyle lineBreak shape": STRING,
            "aria aspect smooth": FLAG,
            "fontSize strokeWidth": SIZE,
            "fillOpacity strokeOpacity": SHARE,
            "angle": number(0, 360),
            "color": PAINT,
            "fill stroke": PAINT | NULL,
            "x x2": NUMBER | words("width"),
            "y y2": NUMBER | words("height"),
            "align": ALIGN,
            "baseline": BASELINE,
            "blend": BLEND,
            "cursor": CURSOR,
            "dir": words("ltr rtl"),
            "fontWeight": WEIGHT,
            "interpolate": CURVE,
            "strokeCap": CAP,
            "strokeDash": NUMBERS,
            "strokeJoin": words("miter round bevel"),
            "text": TEXT,
            "tooltip": NUMBER
            | STRING
            | FLAG
            | NULL
            | record({"content": words("encoding data")}, required="content"),
        }
    ),
    "filled": FLAG,
    "invalid": _INVALID,
    "order": FLAG | NULL,
    "orient": DIRECTION,
    "timeUnitBandPosition timeUnitBandSize": NUMBER,
}
_PLACED = {
    **_each("x x2 y y2 theta theta2 radius radius2", _computed({"Offset": NUMBER})),
    "clip": FLAG | EXPRESSION,
    "style": TEXT,
}
_ANGLES = _computed({"startAngle endAngle": NUMBER})
_OVERLAY = record(_ANY_MARK, _PLACED, _ANGLES)
_RECT = {
    "minBandSize": NUMBER | EXPRESSION,
    "binSpacing continuousBandSize": SIZE,
    "discreteBandSize": NUMBER | _BAND,
}
_BAR = {**_RECT, "cornerRadiusEnd": NUMBER | EXPRESSION}
_TICK = {**_RECT, "bandSize thickness": SIZE}
_AREA = {"line": FLAG | _OVERLAY, "point": FLAG | _OVERLAY | words("transparent")}
_PART = reduce(or_, (record(_ANY_MARK, _ANGLES, own) for own in (_BAR, _TICK, _AREA)), FLAG)
_COMPOSITE = {"clip": FLAG, "color": PAINT | EXPRESSION, "opacity": SHARE, "orient": DIRECTION}
_ERROR = words("ci iqr stderr stdev")
_PRIMITIVE = words("arc area bar circle geoshape image line point rect rule square text tick trail")
_BOXPLOT = {"extent": NUMBER | words("min-max"), "invalid": _INVALID, "size": NUMBER}


def _typed(type: Schema, *groups: Properties) -> Schema:
    """Its type alone, or a record that states it."""
    return type | record({"type": type}, *groups, required="type")


MARK = (
    _typed(_PRIMITIVE, _ANY_MARK, _BAR, _TICK, _AREA, _PLACED, _computed({"width height": NUMBER | _BAND}))
    | _typed(words("boxplot"), _COMPOSITE, _BOXPLOT, {"box median outliers rule ticks": _PART})
    | _typed(words("errorbar"), _COMPOSITE, {"extent": _ERROR, "size thickness": NUMBER, "rule ticks": _PART})
    | _typed(
        words("errorband"),
        _COMPOSITE,
        {"extent": _ERROR, "interpolate": CURVE, "tension": SHARE, "band borders": _PART},
    )
)

# Values, bins and predicates

DATE = record(
    {
        "year": NUMBER,
        "quarter": number(1, 4),
        "month": number(1, 12) | STRING,
        "date": number(1, 31),
        "day": number(1, 7) | STRING,
        "hours": number(0, 24),
        "minutes seconds": number(0, 60),
        "milliseconds": number(0, 1000),
        "utc": FLAG,
    }
)
VALUE = NUMBER | STRING | FLAG | DATE
_SELECTED = record({"param field": STRING}, required="param") | record(
    {"param": STRING, "encoding": CHANNEL}, required="param"
)
_BINS = record(
    {
        "anchor base minstep step": NUMBER,
        "binned nice": FLAG,
        "divide": list_of(NUMBER, 1, 2),
        "extent": list_of(NUMBER, 2, 2) | _SELECTED,
        "maxbins": number(2),
        "steps": list_of(NUMBER, 1),
    }
)
_UNIT_OPTIONS = {"unit": UNIT, "maxbins step": NUMBER, "utc": FLAG}
TIME_UNIT = UNIT | _prefixed(("binned", "binnedutc"), _FROM_YEAR) | record(_UNIT_OPTIONS, {"binned": FLAG})


def _predicate() -> Schema:
    tests = {
        **_computed({"equal": VALUE, "range": list_of(NUMBER | DATE | NULL | EXPRESSION)}),
        **_computed(dict.fromkeys(("lt", "lte", "gt", "gte"), NUMBER | STRING | DATE)),
        "oneOf": list_of(VALUE),
        "valid": FLAG,
    }
    whole = STRING | record({"param": STRING, "empty": FLAG}, required="param")
    for name, schema in tests.items():
        whole |= record({"field": STRING, "timeUnit": TIME_UNIT, name: schema}, required=f"field {name}")
    both, either, negated = (record(required=name) for name in ("and", "or", "not"))
    whole |= both | either | negated
    both.records[0].properties["and"] = either.records[0].properties["or"] = list_of(whole)
    negated.records[0].properties["not"] = whole
    return whole


PREDICATE = _predicate()

# Scales, axes, legends and headers

_TICKS = NUMBER | INTERVAL | record({"interval": INTERVAL, "step": NUMBER}, required="interval step")
SCALE = record(
    _computed(
        {
            "align base constant domainMid exponent padding paddingInner paddingOuter": NUMBER,
            "clamp reverse round zero": FLAG,
            "domain": list_of(VALUE | NULL | EXPRESSION)
            | words("unaggregated")
            | _SELECTED
            | record({"unionWith": list_of(VALUE)}, required="unionWith"),
            "domainMin domainMax": NUMBER | DATE,
            "domainRaw": Schema(),
            "interpolate": words("rgb lab hcl hcl-long hsl hsl-long cubehelix cubehelix-long")
            | record({"type": words("rgb cubehelix cubehelix-long"), "gamma": NUMBER}, required="type"),
            "nice": FLAG | _TICKS,
            "rangeMin rangeMax": NUMBER | STRING,
            "scheme": SCHEME | record({"name": SCHEME, "count": NUMBER, "extent": NUMBERS}, required="name"),
        }
    ),
    {
        "bins": NUMBERS | record({"start stop step": NUMBER}, required="step"),
        "range": list_of(NUMBER | STRING | NUMBERS | EXPRESSION)
        | words("width height symbol category ordinal ramp diverging heatmap")
        | record({"field": STRING}, required="field"),
        "type": words(
            "linear log pow sqrt symlog identity sequential time utc quantile quantize threshold bin-ordinal "
            "ordinal point band"
        ),
    },
)
_FORMAT = {"format": STRING | ANY_RECORD, "formatType": STRING}
_TITLE = {"title": TEXT | NULL}
_LETTERING = {"Align": ALIGN, "Baseline": BASELINE, "Font FontStyle": STRING, "FontWeight": WEIGHT}
_GUIDE = {
    **_FORMAT,
    **_TITLE,
    **_computed(_each("label title", {**_LETTERING, "Color": STRING | NULL, "Opacity Padding": NUMBER})),
    **_computed(
        {
            "aria": FLAG,
            "description": STRING,
            "labelLimit labelSeparation offset tickMinStep titleLineHeight": NUMBER,
            "labelOverlap": OVERLAP,
            "tickCount": _TICKS,
            "titleAnchor": ANCHOR,
            "titleLimit": SIZE,
            "values": list_of(VALUE),
        }
    ),
    "labelExpr": STRING,
    "zindex": SIZE,
}


def _by_tick(properties: Properties) -> Properties:
    """An axis can give each of these a value for the ticks that pass a test."""

    def conditional(schema: Schema) -> Schema:
        value = (NUMBER if schema.ranges else schema) | NULL
        either = record({"value": value}, required="value") | EXPRESSION
        case = _with(either, {"test": PREDICATE}, "test")
        return schema | EXPRESSION | _with(either, {"condition": case | list_of(case)}, "condition")

    return {names: conditional(schema) for names, schema in properties.items()}


AXIS = record(
    _GUIDE,
    _computed(
        {
            "bandPosition domainDashOffset domainOpacity domainWidth labelFlushOffset labelLineHeight "
            "minExtent maxExtent position tickOffset titleAngle titleX titleY translate": NUMBER,
            "domainCap gridCap tickCap": CAP,
            "domainColor": STRING | NULL,
            "domainDash": NUMBERS,
            "labelAngle": number(-360, 360),
            "labelBound": NUMBER | FLAG,
            "orient": SIDE,
            "tickBand": words("center extent"),
            "titleFontSize": SIZE,
        }
    ),
    _by_tick(_each("label", _LETTERING)),
    _by_tick(
        {
            "gridColor labelColor tickColor": STRING | NULL,
            "gridDash tickDash": NUMBERS,
            "gridDashOffset labelOffset labelOpacity labelPadding tickDashOffset tickOpacity": NUMBER,
            "gridOpacity": SHARE,
            "gridWidth labelFontSize tickSize tickWidth": SIZE,
        }
    ),
    {"domain grid labels tickExtra tickRound ticks": FLAG, "labelFlush": NUMBER | FLAG, "style": TEXT},
)
LEGEND = record(
    _GUIDE,
    _computed(
        {
            "clipHeight columnPadding columns cornerRadius gradientOpacity legendX legendY padding "
            "rowPadding symbolDashOffset symbolLimit symbolOffset symbolOpacity titleFontSize": NUMBER,
            "gradientLength gradientStrokeWidth gradientThickness labelFontSize labelOffset symbolSize "
            "symbolStrokeWidth": SIZE,
            "fillColor gradientStrokeColor strokeColor symbolFillColor symbolStrokeColor": STRING | NULL,
            "gridAlign": GRID_ALIGN,
            "symbolDash": NUMBERS,
            "symbolType": STRING,
            "titleOrient": SIDE,
        }
    ),
    {
        "direction": DIRECTION,
        "orient": SIDE | words("none top-left top-right bottom-left bottom-right"),
        "type": words("symbol gradient"),
    },
)
HEADER = record(
    _FORMAT,
    _TITLE,
    _each(
        "label title",
        {
            **_computed({**_LETTERING, "Color": STRING, "FontSize Limit LineHeight Padding": NUMBER}),
            "Anchor": ANCHOR,
            "Angle": number(-360, 360),
            "Orient": SIDE,
        },
    ),
    {"labelExpr": STRING, "labels": FLAG, "orient": SIDE},
)

# Channels

_REPEAT = record({"repeat": words("row column repeat layer")}, required="repeat")
_BY_FIELD = record({"field": STRING | _REPEAT, "op": STATISTIC, "order": ORDER | NULL})
_FACET_SORT = NULL | ORDER | list_of(VALUE) | _BY_FIELD
_SORT = (
    _FACET_SORT
    | _prefixed(("", "-"), _SORTABLE)
    | record({"encoding": words(_SORTABLE), "order": ORDER | NULL}, required="encoding")
)
_UNTYPED = {
    **_TITLE,
    "field": STRING | _REPEAT,
    "aggregate": STATISTIC
    | record({"argmax": STRING}, required="argmax")
    | record({"argmin": STRING}, required="argmin"),
    "bandPosition": SHARE,
    "bin": NULL,
    "timeUnit": TIME_UNIT,
}
_FIELD = {**_UNTYPED, "type": FIELD_TYPE, "bin": NULL | FLAG | _BINS}
_BINNED = {**_FIELD, "bin": _FIELD["bin"] | words("binned")}
_DATUM = {**_TITLE, "datum": VALUE | NULL | EXPRESSION | _REPEAT, "bandPosition": SHARE, "type": ANY_TYPE}
_SCALED = {"scale": SCALE | NULL}
_STACKED = {**_SCALED, "stack": STACK | FLAG | NULL}
_IMPUTE = {
    "frame": list_of(NUMBER | NULL, 2, 2),
    "keyvals": list_of(ANYTHING) | record({"start stop step": NUMBER}, required="stop"),
    "method": words("value mean median min max"),
    "value": ANYTHING,
}
_ON_AXIS = {**_STACKED, "axis": AXIS | NULL, "impute": record(_IMPUTE) | NULL}
_PLACE = record({"value": NUMBER | words("width height") | EXPRESSION}, required="value")
_CONSTANT = record({"value": NUMBER}, required="value")


def _cases(schema: Schema) -> Schema:
    """What `condition` holds: a definition, and the selection or the test under which it applies."""
    selected = _with(schema, {"param": STRING, "empty": FLAG}, "param")
    return selected | _with(schema, {"test": PREDICATE}, "test")


def _conditional(value: Schema, data: Schema, other: Schema) -> Schema:
    """A field or a datum whose `condition` gives values, or a value whose `condition` may give `other`."""
    case = _cases(record({"value": value | EXPRESSION}, required="value"))
    values = case | list_of(case)
    constant = record({"value": value | EXPRESSION, "condition": values | _cases(other)})
    return _with(data, {"condition": values}) | constant


_LEGEND = {**_SCALED, "legend": LEGEND | NULL}


def _in_legend(value: Schema, type: Schema = FIELD_TYPE) -> Schema:
    field = record(_FIELD, _LEGEND, {"sort": _SORT, "type": type})
    return _conditional(value, field | record(_DATUM), field | record(_DATUM, _LEGEND))


_WORDED = record(_BINNED, _FORMAT)
_STRING_CHANNEL = _conditional(
    STRING | NULL, _WORDED, record(_FIELD, _LEGEND, {"sort": _SORT}) | record(_DATUM, _LEGEND)
)
_ORDERED = record(_BINNED, {"sort": ORDER})
_ORDER_CASE = _cases(_CONSTANT)
_CHANNELS = {
    "x y": record(_BINNED, _ON_AXIS, {"sort": _SORT}) | record(_DATUM, _ON_AXIS) | _PLACE,
    "radius theta": record(_BINNED, _STACKED, {"sort": _SORT}) | record(_DATUM, _STACKED) | _PLACE,
    "x2 y2 radius2 theta2 latitude2 longitude2": record(_UNTYPED) | record(_DATUM) | _PLACE,
    "xOffset yOffset": record(_FIELD, _SCALED, {"sort": _SORT}) | record(_DATUM, _SCALED) | _CONSTANT,
    "xError xError2 yError yError2": record(_UNTYPED) | _CONSTANT,
    "latitude longitude": record(_UNTYPED, {"type": words("quantitative")}) | record(_DATUM),
    "color fill stroke": _in_legend(PAINT | NULL),
    "angle size opacity fillOpacity strokeOpacity strokeWidth": _in_legend(NUMBER),
    "shape": _in_legend(STRING | NULL, words("nominal ordinal geojson")),
    "strokeDash": _in_legend(NUMBERS),
    "text": _conditional(TEXT, _WORDED | record(_DATUM, _FORMAT), _WORDED),
    "description": _STRING_CHANNEL,
    "tooltip": _STRING_CHANNEL | list_of(_WORDED) | NULL,
    "detail": record(_BINNED) | list_of(record(_BINNED)),
    "key": record(_BINNED),
    "order": _ORDERED
    | list_of(_ORDERED)
    | record(
        {"value": NUMBER | EXPRESSION, "condition": _ORDER_CASE | list_of(_ORDER_CASE)}, required="value"
    ),
    "time": record(_FIELD, _SCALED, {"sort": _SORT, "rescale": FLAG}),
}
_FACET = {**_FIELD, "header": HEADER | NULL, "sort": _FACET_SORT}
_GRID = {"align": GRID_ALIGN, "center": FLAG, "spacing": NUMBER}
_WRAPPED = {name: schema | record({"row column": schema}) for name, schema in _GRID.items()}

ENCODING = record(_CHANNELS)
FACETED_ENCODING = record(
    _CHANNELS,
    {
        "row column": record(_FACET, _GRID),
        "facet": record(_FACET, _WRAPPED, {"bounds": words("full flush"), "columns": NUMBER}),
    },
)

# Transforms

_GROUPED = {"groupby": STRINGS}
_TWO_NAMES = {"as": list_of(STRING, 2, 2)}
_EXTENT = {"extent": list_of(NUMBER, 2, 2)}
_SORTED = {"sort": list_of(record({"field": STRING, "order": ORDER | NULL}, required="field"))}
_MEASURES = list_of(record({"op": OPERATION, "field as": STRING}, required="op as"))
_RANKS = words(
    "row_number rank dense_rank percent_rank cume_dist ntile lag lead first_value last_value nth_value"
)
_WINDOWS = list_of(record({"op": OPERATION | _RANKS, "field as": STRING, "param": NUMBER}, required="op as"))
_DENSITY = {
    "bandwidth steps minsteps maxsteps": NUMBER,
    "counts cumulative": FLAG,
    "resolve": words("independent shared"),
}
_REGRESSION = {"method": words("linear log exp pow quad poly"), "order": NUMBER, "params": FLAG}


def _transform(needed: Properties, *optional: Properties) -> Schema:
    return record(needed, *optional, required=" ".join(needed))


TRANSFORM = (
    _transform({"aggregate": _MEASURES}, _GROUPED)
    | _transform({"bin": Schema(constants=(True,)) | _BINS, "field": STRING, "as": TEXT})
    | _transform({"calculate as": STRING})
    | _transform({"density": STRING}, _GROUPED, _TWO_NAMES, _EXTENT, _DENSITY)
    | _transform({"extent param": STRING})
    | _transform({"filter": PREDICATE})
    | _transform({"flatten": STRINGS}, {"as": STRINGS})
    | _transform({"fold": STRINGS}, _TWO_NAMES)
    | _transform({"impute key": STRING}, _GROUPED, _IMPUTE)
    | _transform({"joinaggregate": _MEASURES}, _GROUPED)
    | _transform({"loess on": STRING}, _GROUPED, _TWO_NAMES, {"bandwidth": NUMBER})
    | _transform({"pivot value": STRING}, _GROUPED, {"limit": NUMBER, "op": OPERATION})
    | _transform({"quantile": STRING}, _GROUPED, _TWO_NAMES, {"probs": NUMBERS, "step": NUMBER})
    | _transform({"regression on": STRING}, _GROUPED, _TWO_NAMES, _EXTENT, _REGRESSION)
    | _transform({"sample": NUMBER})
    | _transform({"stack": STRING, "as": STRING | _TWO_NAMES["as"], **_GROUPED}, _SORTED, {"offset": STACK})
    | _transform({"timeUnit": UNIT | record(_UNIT_OPTIONS), "field as": STRING})
    | _transform(
        {"window": _WINDOWS}, _GROUPED, _SORTED, {"frame": list_of(NUMBER | NULL), "ignorePeers": FLAG}
    )
)

# Selections


def _stream() -> Schema:
    shared = {
        "consume": FLAG,
        "debounce throttle": NUMBER,
        "filter": TEXT,
        "markname": STRING,
        "marktype": words("arc area group image line path rect rule shape symbol text trail"),
    }
    event = record(shared, {"source": words("view scope window"), "type": STRING}, required="type")
    derived, merged = record(shared, required="stream"), record(shared, required="merge")
    whole = event | derived | merged
    derived.records[0].properties["stream"] = whole
    merged.records[0].properties["merge"] = list_of(whole)
    for form in whole.records:
        form.properties["between"] = list_of(whole)
    return whole


_EVENTS = STRING | _stream()
_SELECTION = {
    "clear": _EVENTS | FLAG,
    "encodings": list_of(CHANNEL),
    "fields": STRINGS,
    "on": _EVENTS,
    "resolve": words("global union intersect"),
}
_BRUSH = {
    "cursor": CURSOR,
    "fill stroke": STRING,
    "fillOpacity strokeDashOffset strokeOpacity strokeWidth": NUMBER,
    "strokeDash": NUMBERS,
}
SELECTION = record(
    {
        "name": STRING,
        "select": _typed(words("point"), _SELECTION, {"nearest": FLAG, "toggle": STRING | FLAG})
        | _typed(words("interval"), _SELECTION, {"mark": record(_BRUSH), "translate zoom": STRING | FLAG}),
        # Their keys may be the names of fields.
        "bind": ANY_RECORD | words("legend scales"),
        "value": NUMBER | STRING | FLAG | NULL | ANY_RECORD | list_of(ANY_RECORD),
    },
    required="name select",
)
