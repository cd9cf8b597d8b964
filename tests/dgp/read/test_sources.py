"""One invented panel, laid out as each source saves it, must give the same numbers."""

import pytest

from pvar.common.errors import InputError
from pvar.dgp.read import File

A, B = [1.5, 2.5, 3.5], [4.25, 5.25, 6.25]
MONTHS = ["2001-01", "2001-02", "2001-03"]
ENDS = ["2001-01-31", "2001-02-28", "2001-03-31"]


def down(head, row="{d},{a},{b}", dates=MONTHS):
    """A table with a row per date."""
    rows = (row.format(d=d, e=e, a=a, b=b) for d, e, a, b in zip(dates, ENDS, A, B, strict=True))
    return "\n".join([head, *rows])


def across(head, first, second, cell="{}", foot="", mark=","):
    """A table with a row per series."""
    rows = [
        mark.join([lead, *map(cell.format, values)]) for lead, values in ((first, A), (second, B))
    ]
    return "\n".join([head, *rows, foot])


def long(head, first, second, dates=MONTHS):
    rows = [
        row.format(d=d, v=v)
        for row, values in ((first, A), (second, B))
        for d, v in zip(dates, values, strict=True)
    ]
    return "\n".join([head, *rows])


DATES = ",".join(MONTHS)
TABS = DATES.replace(",", " \t")
SOURCES = {
    "IMF portal": (
        across(
            "DATASET,SERIES_CODE,OBS_MEASURE,COUNTRY,2001-M01,2001-M02,2001-M03",
            'X,KOR.CPI._T.M,OBS_VALUE,"Korea, Republic of"',
            "X,ATG.CPI._T.M,OBS_VALUE,Antigua",
        ),
        "Korea, Republic of.CPI._T|Antigua.CPI._T",
    ),
    "IMF portal, one country": (
        across(f"SERIES_CODE,COUNTRY,{DATES}", "DEU.P.M,Germany", "DEU.Y.M,Germany"),
        "Germany.P|Germany.Y",
    ),
    "IMF portal, with labels and attributes": (
        across(
            f"SERIES_CODE,COUNTRY.ID,COUNTRY,INDICATOR,FREQUENCY,SCALE,BASE_YEAR,UPDATE,{DATES}",
            "DEU.P.M,DEU,Germany,Prices,Monthly,Units,2015,2024-05-01",
            "FRA.P.M,FRA,France,Prices,Monthly,Units,2010,2024-06-01",
        ),
        "Germany.Prices|France.Prices",
    ),
    "IMF portal, unlisted countries": (
        across(f"SERIES_CODE,COUNTRY,{DATES}", "HND.P.M,Honduras", "ATG.P.M,Antigua"),
        "Honduras.P|Antigua.P",
    ),
    "DataBank, with definitions": (
        across(
            f"Country Code,Series Code,{DATES}",
            "PER,G",
            "CHL,G",
            foot="\nCode,Licence,Source,Topic,Base Period\nG,Open,Bank,Prices,2015",
        ),
        "PER.G|CHL.G",
    ),
    "Bloomberg, tickers over the dates": (
        down("SPX Index,PX_LAST,DAX Index,PX_LAST", "{e},{a},{e},{b}"),
        "SPX Index.PX_LAST|DAX Index.PX_LAST",
    ),
    "IMF, rows of status": (
        across(
            "Country Name,Indicator Code,Attribute,2001M1,2001M2,2001M3,Base Year,",
            "Peru,P,Status,K,,E\nPeru,P,Value",
            "Chile,P,Value",
            foot="Chile,P,Status,,,K",
        ),
        "Peru.P|Chile.P",
    ),
    "WEO, one subject in two units": (
        across(
            f"Country,Subject Descriptor,Units,Scale,Notes,{DATES},Estimates Start After",
            "Peru,GDP,Percent,,See notes",
            "Peru,GDP,Dollars,Billions,",
            foot='\n"A fund, A database, April 2001"',
        ),
        "Peru.GDP_Percent|Peru.GDP_Dollars",
    ),
    "DataBank, countries across": (
        down("Series Name,Series Code,Time,Time Code,Aruba [ABW],Peru [PER]", "P,F.P,{d},T,{a},{b}")
        + "\n,,,,,\nData from database: X,,,,,\nLast Updated: 01/02/2003,,,,,",
        "Aruba [ABW].F.P|Peru [PER].F.P",
    ),
    "Eurostat bulk": (
        across(f"freq,unit,geo\\TIME_PERIOD\t{TABS}", "M,PC,EL", "M,PC,EA20", "{} bep", mark="\t"),
        "EL.value|EA20.value",
    ),
    "Eurostat bulk, several keys": (
        across(f"s_adj,unit,coicop,geo\\time\t{TABS}", "SA,I,C1,AT", "NSA,I,C2,AT", mark="\t"),
        "AT.C1|AT.C2",
    ),
    "Eurostat bulk, countries across": (
        down("indic,time\\geo\tAT\tBE", "P,{d}\t{a} p\t{b} "),
        "AT.P|BE.P",
    ),
    "Eurostat sheet": (
        across(
            "Data extracted on 01/02/2003\nDataset:,Prices\nLast updated:,01/02/2003 11:00\n\n"
            "Time frequency,,Monthly\n\nTIME,TIME,2001-01,,2001-02,,2001-03,\n"
            "GEO (Codes),GEO (Labels)",
            "AT,Austria",
            "XK,Kosovo",
            "{},p",
            "\nSpecial value\n:,not available\nAvailable flags:\np,provisional",
        ),
        "AT.value|XK.value",
    ),
    "Eurostat SDMX": (
        long(
            "DATAFLOW,LAST UPDATE,freq,unit,na_item,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
            "E:N(1.0),01/02/03 23:00:00,M,CP,B1,AT,{d},{v},p",
            "E:N(1.0),01/02/03 23:00:00,M,CLV,B1,AT,{d},{v},",
        ),
        "AT.B1_CP|AT.B1_CLV",
    ),
    "SDMX with a stray entry": (
        long(
            "ACTION,unit,geo,TIME_PERIOD,OBS_VALUE", "I,CP,AT,{d},{v}", "I,CLV,AT,{d},{v}"
        ).replace("I,", "A,", 1),
        "AT.CP|AT.CLV",
    ),
    "ECB portal, with status": (
        down(
            "DATE,TIME PERIOD,P (ICP.M.DE.SA.0.4),OBS.STATUS,R (FM.M.U2.EUR.RT),OBS.STATUS",
            "{e},{d},{a},A,{b},E",
        ),
        "DE.ICP.SA.0.4|U2.FM.EUR.RT",
    ),
    "ECB older export": (
        down(
            "Data Source in SDW: null\n,117.BSI.M.AT.N.A,117.BSI.M.I8.N.A\n,Loans,Loans\n"
            "Collection:,End (E),End (E)\nPeriod\\Unit:,[Euro],[Euro]",
            dates=["2001Jan", "2001Feb", "2001Mar"],
        ),
        "AT.BSI.N|I8.BSI.N",
    ),
    "ECB exchange rates": (
        long(
            "KEY,FREQ,CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE,OBS_STATUS,TITLE,DECIMALS",
            "EXR.M.USD.EUR.SP00,M,USD,EUR,{d},{v},A,Dollar,4",
            "EXR.M.JPY.EUR.SP00,M,JPY,EUR,{d},{v},A,Yen,2",
        ),
        "EXR.M.USD.EUR.SP00.value|EXR.M.JPY.EUR.SP00.value",
    ),
    "BIS flat": (
        long(
            "STRUCTURE,KEY:Key,FREQ:Frequency,REF_AREA:Reference area,VALUE:Value,"
            "UNIT_MEASURE:Unit,TIME_PERIOD:Period,OBS_VALUE:Value,OBS_PRE_BREAK:Pre-break",
            "flow,M.US.N.6,M: Monthly,US: United States,N: Nominal,6: Index,{d},{v},",
            "flow,M.US.R.6,M: Monthly,US: United States,R: Real,6: Index,{d},{v},9",
        ),
        "US.N|US.R",
    ),
    "BIS columns": (
        across(
            f"FREQ,Frequency,REF_AREA,Reference area,VALUE,Value,DECIMALS,Series,{DATES}",
            "M,Monthly,US,United States,N,Nominal,4,M:US:N",
            "M,Monthly,5R,Advanced,N,Nominal,4,M:5R:N",
        ),
        "US.N|5R.N",
    ),
    "BIS older columns": (
        across(
            "Dataset,Policy rates\nRetrieved on,Mon Jan 05 2004\nSubject,All\n"
            f"Frequency,Reference area,Time Period,{DATES}",
            "M:Monthly,US:United States,M:US",
            "M:Monthly,XM:Euro area,M:XM",
        ),
        "US:United States.value|XM:Euro area.value",
    ),
    "BIS rows": (
        down(
            "Frequency,M:Monthly,M:Monthly\nType,R:Real,R:Real\nBasket,B:Broad,B:Broad\n"
            "Reference area,US:United States,JP:Japan\nDecimals,2,2\nTime Period,M:R:B:US,M:R:B:JP"
        ),
        "US.R.B|JP.R.B",
    ),
    "FRED-MD": (
        down("sasdate,RPI,S&P 500\nTransform:,5,2", dates=["1/1/2001", "2/1/2001", "3/1/2001"])
        + "\n,,",
        "RPI.value|S&P 500.value",
    ),
    "Haver": (
        down(
            "200101 !M,.excel_last,P@G10,Q@G10\n.DESC,,Prices,Output\n.T1,,194701,195001\n"
            ".TN,,200103,200103\n.MAG,,0,9\n.DTLM,,Jan-05-2004 08:30,Jan-06-2004 08:30\n"
            ".GEO,,111,134\n.GRP,,G1,G1",
            "{d},36922,{a},{b}",
            ["200101", "200102", "200103"],
        ),
        "P@G10.value|Q@G10.value",
    ),
    "Bloomberg, two fields": (
        down(
            "Start Date,1/1/2001\nEnd Date,\n\n,SPX Index,\n,Last Price,Volume\n"
            "Dates,PX_LAST,PX_VOLUME"
        ),
        "SPX Index.PX_LAST|SPX Index.PX_VOLUME",
    ),
    "Bloomberg, one security": (
        down("Security,AB US Equity\nStart Date,1/1/2001\nPeriod,M\n\nDate,PX_LAST,PX_BID"),
        "AB US Equity.PX_LAST|AB US Equity.PX_BID",
    ),
    "Bloomberg, a date column each": (
        down("SPX Index,,,DAX Index,\nDate,PX_LAST,,Date,PX_LAST", "{e},{a},,{e},{b}"),
        "SPX Index.PX_LAST|DAX Index.PX_LAST",
    ),
    "names over the dates": (down("US,,DE,", "{e},{a},{e},{b}"), "US.value|DE.value"),
    "named date columns": (
        down("US date,US.eq,DE date,DE.eq", "{e},{a},{d},{b}", ENDS),
        "US.eq|DE.eq",
    ),
    "Excel's days in pairs": (
        down("Date,US.eq,Date.1,DE.eq", "{d},{a},{d},{b}", ["36922", "36950", "36981"]),
        "US.eq|DE.eq",
    ),
    "a date of release": (
        down("date,US.eq,release date,DE.eq", "{d},{a},2009-{d[5]}{d[6]}-15,{b}"),
        "US.eq|DE.eq",
    ),
    "Datastream": (
        down(
            "Start,2001-01-01\nEnd,2001-03-31\nFrequency,M\nName,US GDP,BD GDP - REAL,#ERROR\n"
            "Code,USGDP...D,BDGDP...D,\nCURRENCY,U$,E,",
            '{d},{a},{b},"$$ER: E100,INVALID CODE"',
        ),
        "USGDP...D.value|BDGDP...D.value",
    ),
    "Datastream, transposed": (
        across(f"Name,Code,CURRENCY,{DATES}", "US PRICES,USCP,U$", "BD PRICES,BDCP,U$"),
        "USCP.value|BDCP.value",
    ),
    "labelled rows": (
        down("Title,Prices,Output\nCountry,US,US\nUnit,%,%\nVariable,p,y\nSource,X,Y"),
        "US.p|US.y",
    ),
    "countries, variables and units": (down(",US,DE\ndate,p,p\n,%,index"), "US.p|DE.p"),
    "rows with unknown labels": (
        down("date,GDP,CPI\nAdjusted,SA,SA\ngroup,1,2\nOrigin,BEA,BLS"),
        "GDP.value|CPI.value",
    ),
    "a row of types that is needed": (down("date,US,US\ntype,p,y"), "US.p|US.y"),
    "dates called start": (down("Prices,monthly,in percent\nstart,a,b"), "a.value|b.value"),
    "dates last": (down("a,b,sasdate\n1,0,factors", "{a},{b},{d}"), "a.value|b.value"),
    "dates last and unnamed": (down("a,b,", "{a},{b},{d}"), "a.value|b.value"),
    "keys that begin with the country": (
        down("date,USA.M.CP.GR.GY,DEU.M.CP.GR.GY"),
        "USA.M.CP.GR.GY|DEU.M.CP.GR.GY",
    ),
    "SDMX with numeric attributes": (
        long(
            "REF_AREA,TIME_PERIOD,OBS_VALUE,UNIT_MEASURE,BASE_PER",
            "US,{d},{v},628,2010",
            "JP,{d},{v},628,2010",
        ),
        "US.value|JP.value",
    ),
    "a national office": (
        down("Title,Prices,Output\nCDID,D7BT,ABMI\nUnit,,m\nRelease Date,01-02-2003,01-02-2003"),
        "D7BT.value|ABMI.value",
    ),
    "another numeric code": (
        long("date,country,un,peg_type,gdp", "{d},Peru,604,PEG,{v}", "{d},Chile,152,FLOAT,{v}"),
        "Peru.gdp|Chile.gdp",
    ),
    "codes and labels": (
        long(
            "date,k,kk,m,mm,value",
            "{d},US,United States,P,Prices,{v}",
            "{d},US,United States,Y,Output,{v}",
        ),
        "US.P|US.Y",
    ),
    "two rows and a note": (down(",,US,DE\ndate,note,p,p", "{d},ok,{a},{b}"), "US.p|DE.p"),
    "two rows and a last note": (down(",US,DE,\ndate,p,p,note", "{d},{a},{b},ok"), "US.p|DE.p"),
    "two rows and a region": (down(",,US,DE\ndate,region,p,p", "{d},West,{a},{b}"), "US.p|DE.p"),
    "two rows and a period": (down(",,US,DE\ndate,month,p,p", "{d},Jan,{a},{b}"), "US.p|DE.p"),
    "a series spelt like freq": (down("date,FR.eq,DE.eq"), "FR.eq|DE.eq"),
    "marks after numbers": (down("date,US,DE", "{d},{a}*,{b}(p)"), "US.value|DE.value"),
}


def columns(path, **settings):
    frame = File(path=path, **settings).read().frame.dropna(axis=1, how="all")
    dates = list(map(str, frame.index))
    return dates, {".".join(pair): column.tolist() for pair, column in frame.items()}


@pytest.mark.parametrize("name", SOURCES)
def test_each_layout(save, name):
    text, labels = SOURCES[name]
    assert columns(save(text)) == (MONTHS, dict(zip(labels.split("|"), (A, B), strict=True)))


@pytest.mark.parametrize("gap", ["", "..", ": m", ": @C"])
@pytest.mark.parametrize("late", [0, 2])
def test_a_first_or_last_row_may_start_late(save, gap, late):
    rows = [[name, name, "P", *map(str, range(50))] for name in ("ABW", "DEU", "ZWE")]
    rows[late][3:48] = [gap] * 45
    head = ["Country Name", "Country Code", "Series Code", *map(str, range(1960, 2010))]
    text = "\n".join(map(",".join, [["Last Updated Date", "2020-01-15"], head, *rows]))
    frame = File(path=save(text)).read().frame
    assert frame.loc["2009"].to_dict() == {(name, "P"): 49 for name in ("ABW", "DEU", "ZWE")}
    assert frame.iloc[:, late].count() == 5


@pytest.mark.parametrize("second", ["Date", "Time", "date_xetra"])
def test_each_series_keeps_its_own_dates(save, second):
    text = f"Date,US,{second},DE\n2001-02,1,2001-04,4\n2001-03,2,2001-03,3\n,,2001-01,5\n"
    frame = File(path=save(text)).read().frame.fillna(0)
    assert frame.to_numpy().T.tolist() == [[0, 1, 2, 0], [5, 0, 3, 4]]
    with pytest.raises(InputError, match=r"Repeated dates: DE\.value in 2001-03"):
        columns(save(text.replace("2001-01", "2001-03")))
    with pytest.raises(InputError, match=r"row 4.*blank.* is not a date"):
        columns(save(text.replace("2001-01", "")))


def test_the_codes_of_fred_are_applied_on_request(read, save):
    rows = [f"{3 * q}/1/2001,{2**q},{q * q},{q}" for q in (1, 2, 3, 4)]
    path = save("\n".join(["sasdate,a,b,c", "factors,1,0,1", "transform,5,3,0", *rows]))
    assert read(path).frame["a", "value"].tolist() == [2, 4, 8, 16]
    panel = read(path, transform="codes")
    assert panel.frame.to_numpy().round(2).tolist() == [[69.31, 2, 3], [69.31, 2, 4]]
    assert any("c.value: left in levels" in notice for notice in panel.notices)
    assert read(path, transform={"default": "codes", "b": "diff"}).frame.iloc[0, 1] == 3
    with pytest.raises(InputError, match="needs a row called transform"):
        read(save(down("date,a,b")), transform="codes")


@pytest.mark.parametrize("world", ["World,,", "World,WLD,Y"])
def test_a_world_total_must_be_asked_for(read, save, world):
    head = f"Country Name,Country Code,Indicator Code,{DATES}"
    path = save(across(head, "Peru,PER,Y", "Chile,CHL,Y", foot=f"\n{world},7,8,9"))
    panel = read(path)
    assert panel.countries == ["PER", "CHL"]
    assert "keep_world=true" in panel.notices[0]
    assert read(path, keep_world=True).frame.iloc[0].tolist() == [1.5, 4.25, 7]
    assert read(path, countries=["Peru", "World"]).frame.iloc[0].tolist() == [1.5, 7]


def test_the_worlds_own_series_is_no_total(read, save):
    assert read(save(down("date,US.p,World.oil"))).labels == ["US.p", "World.oil"]


@pytest.mark.parametrize(
    "headers",
    ["USD_EUR,USD_JPY,USD_GBP", "vol_gold,vol_oil,vol_tin", "EUR/USD,USD/JPY,USD/CHF", "r_1,r_2,y"],
)
def test_a_shared_prefix_is_no_country(read, save, headers):
    path = save(down(f"date,{headers}", "{d},{a},{b},1"))
    panel = read(path)
    assert panel.countries == headers.split(",")
    assert "split_names=true" in panel.notices[0]
    assert len(read(path, split_names=True).countries) < 3


@pytest.mark.parametrize("headers", ["vol.gold,vol.oil,vol.tin", "vol_gold,vol_oil,ret_oil"])
def test_a_doubtful_grouping_is_announced_and_can_be_undone(read, save, headers):
    path = save(down(f"date,{headers}", "{d},{a},{b},1"))
    assert "split_names=false" in read(path).notices[0]
    assert read(path, split_names=False).countries == headers.split(",")


def test_two_header_rows_may_both_be_variables(save):
    text = long(",,gdp,cpi\ndate,country,real,real", "{d},US,{v},0.1", "{d},DE,{v},0.2")
    assert columns(save(text))[1] == {
        "US.gdp_real": A,
        "US.cpi_real": [0.1] * 3,
        "DE.gdp_real": B,
        "DE.cpi_real": [0.2] * 3,
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            long("date,country,value", "{d},US,{v}", "{d},US,{v}"),
            "lack the column.*variable_column",
        ),
        (
            long(",,US,DE\ndate,kind,p,p", "{d},x,{v},1", "{d},y,{v},1"),
            "'kind' has x, y.*measure=x",
        ),
        (across(f"unit,geo\\time\t{TABS}", "PC,AT", "BE", mark="\t"), "'BE'.*row 3.*2 parts"),
        (down("date,US,DE").replace("1.5", "1.5 m"), "'1.5 m'.*not a number"),
        (down("date,US,DE\nsoon,1.5,2.5"), "row 2.*'soon' is not a date"),
    ],
)
def test_messages_name_the_cause(save, text, message):
    with pytest.raises(InputError, match=message):
        columns(save(text))
