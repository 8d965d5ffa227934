"""Small made-up scenario files, written from the descriptions of the vendors' layouts."""

import json
from pathlib import Path

from ownfunds.configs.scenarios import ScenarioReading
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.tasks.formats.scenarios import grouping, rows
from ownfunds.tasks.formats.scenarios.reading import ScenarioFile

CASES = Path(__file__).parent / "cases/scenario-files"
NATIVE = """\
scenario,time,weight,EUR.deflator,EUR.zcb.1,note
1,0,0.25,1,0.97,a
1,1,0.25,0.96,0.95,b
2,0,0.75,1,0.97,c
2,1,0.75,0.98,0.99,=d
"""
PROPHET = """\
Output from a made-up run
!6,SIMULATION,ECONOMY,CLASS,MEASURE,TERM,202512,202601,202612
*,1,EUR,ZCB,PRICE,10,0.75,0.76,0.77
*,1,EUR,VALN,DEF,0,1,0.998,0.97
*,1,EUR,EQUITY,RET_IDX,0,100,101,110
*,1,EUR,EQUITY,DIV_YLD,0,3,3.1,3.2
*,2,EUR,VALN,DEF,0,1,0.997,0.96
*,2,EUR,ZCB,PRICE,10,0.75,0.74,0.73
*,2,EUR,EQUITY,DIV_YLD,0,3,2.9,2.8
*,2,EUR,EQUITY,RET_IDX,0,100,99,95
End of table
"""
MOODYS = """\
Trial,Timestep,"ESG.Economies.EUR.NominalZCBP(Govt, 10, 3)",\
"ESG.Economies.EUR.NominalSpotRate(Govt, 1, 3)",\
ESG.Economies.EUR.NominalYieldCurves.NominalYieldCurve.CashTotalReturnIndex,\
ESG.Assets.EquityAssets.E_EUR.TotalReturnIndex
1,0,0.75,0.03,1,1
1,1,0.76,0.025,1.0025,1.02
2,0,0.75,0.03,1,1
2,1,0.74,0.035,1.0024,0.99
"""


def read(path, **reading):
    blocks = list(ScenarioFile(path, ScenarioReading(**reading)).sets())
    return ScenarioSet.joined(blocks, sum(block.count for block in blocks))


def mapping(**columns):
    """A file for `--columns`, in the working folder."""
    Path("map.yaml").write_text(json.dumps(columns))
    return Path("map.yaml")


def stream_in_small_blocks(monkeypatch):
    for module, name, size in (
        (rows, "_SMALL", 0),
        (rows, "_BATCH_NUMBERS", 999),
        (grouping, "_BLOCK_NUMBERS", 999),
    ):
        monkeypatch.setattr(module, name, size)
    monkeypatch.setattr(rows, "_HEAD", 1 << 14)
    monkeypatch.setattr(rows, "_BATCH_BYTES", 1 << 14)
