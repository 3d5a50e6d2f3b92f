"""Gauge files in the forms of the data services. All values are made up."""

from datetime import datetime, timedelta

from dgflow import Case
from dgflow.case import load_series

CAMELS = "  45.00\n 200.00\n 1000000\nYear Mnth Day Hr dayl(s) prcp(mm/day) tmax(C)\n" + "".join(
    f"2021 06 {13 + day} 12\t55000.00\t{rain:.2f}\t21.50\n"
    for day, rain in enumerate([0, 12.5, 3, 0])
)
DAYMET = "Tile: 99999\n\nyear,yday,prcp (mm/day),tmax\n" + "".join(
    f"2021.0,{164 + day}.0,{rain:.1f},3\n" for day, rain in enumerate([0, 12.5, 3, 0])
)
YMD = "YYYY,MM,DD,rain (mm/day)\n2021,6,13,0\n2021,6,14,12.5\n2021,6,15,3\n2021,6,16,0\n"
SWMM = ";Mill Brook\n" + "".join(
    f"STA01  2021  6  14  {10 + hour}  00  {rain}\n" for hour, rain in enumerate([0, 0.1, 0.3])
)
KNMI = """BRON: made up

YYYYMMDD  = datum (YYYY=jaar,MM=maand,DD=dag)
RH        = neerslag, in 0.1 mm, -1 voor spoor

# STN,YYYYMMDD,   HH,    T,   RH

  999,20210614,   21,  150,   -1
  999,20210614,   22,  150,   42
  999,20210614,   23,  150,    7
  999,20210614,   24,  150,    0
"""
KNMI_DAILY = (
    "# STN,YYYYMMDD,   RH, EV24\n\n  999,20210614,   42,   30\n  999,20210615,   -1,   20\n"
)
HPD = """STATION           DATE           HPCP     Measurement Flag Quality Flag
----------------- -------------- -------- ---------------- ------------
      COOP:999999 20210601 01:00 0.00     g
      COOP:999999 20210614 13:00 0.10
      COOP:999999 20210614 14:00 0.30
      COOP:999999 20210614 17:00 0.10
"""
LCD = "STATION,DATE,REPORT_TYPE,HourlyPrecipitation\n" + "".join(
    f"99999900001,2021-06-14T{row}\n"
    for row in [
        "13:53:00,FM-15,T",
        "14:15:00,FM-16,0.10",
        "14:53:00,FM-15,0.30s",
        "15:53:00,FM-15,0",
    ]
)
GSOD = '"STATION","DATE","NAME","PRCP","FRSHTT"\n' + "".join(
    f'"99999900001","2021-06-{13 + day}","MILL BROOK, US","{rain}","010000"\n'
    for day, rain in enumerate([" 0.00", " 0.42", "99.99", " 0.10"])
)
FLUXNET = "# Site: XX-Mil\nTIMESTAMP_START,TIMESTAMP_END,TA,P\n" + "".join(
    f"20210614{a},20210614{b},-9999,{rain}\n"
    for a, b, rain in [(1230, 1300, 0), (1300, 1330, 5.08), (1330, 1400, 0)]
)
TOA5 = """"TOA5","MillHill","CR1000X","1","CR1000X.Std.05.01","CPU:x.CR1X","1","Hourly"
"TIMESTAMP","RECORD","SlrkW_Avg","WS_TMx","Rain_Tot"
"TS","RN","kW/m^2","meters/second","mm"
"","","WVc","TMx","Tot"
"2021-06-14 14:00:00",14,0.14,"2021-06-14 13:10:00",4.2
"2021-06-14 15:00:00",15,"NAN","2021-06-14 14:20:00",18.6
"""
RDB = (
    "# x\nagency_cd\tsite_no\tdatetime\ttz_cd\t11_00045\t11_00045_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
)
GRDC = "# made up\nYYYY-MM-DD;hh:mm; Value\n" + "".join(
    f"2021-06-{13 + day};--:--;{flow:11.3f}\n" for day, flow in enumerate([12.248, -999, 14.5])
)
NRFA = "file,timestamp,2024-01-01T00:00:00\ndataType,units,m3/s\ndata,first,2021-06-13\n"
MHM = "00001:GAUGE\nnodata -9999\nn 1 a day\nstart 2021 06 13 00 00\nend 2021 06 15 00 00\n"


def rdb(*rows):
    return RDB + "".join(f"USGS\t09999999\t2021-{row.replace('|', chr(9))}\tP\n" for row in rows)


def hourly(header, *values, day="2021-06-14"):
    first = datetime.fromisoformat(day)
    return "\n".join([header, *(f"{first + timedelta(hours=h)},{v}" for h, v in enumerate(values))])


def loaded(path, text, start=None, key="rain", **keys):
    path.write_text(text)
    forcing = {key: {"file": path, "fill": "zero", **keys}}
    time = {"end": "400 days", "start": start}
    return load_series(
        Case(time=time, mesh={"kind": "column"}, surface={"manning": 1}, forcing=forcing)
    )
