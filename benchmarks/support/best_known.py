"""Best known values of public binary programs, as minima: a maximum is negated."""

from pathlib import Path

from benchmarks.support.reference import reference_file


def _values(text: str, sign: int = 1) -> dict[str, float]:
    words = text.split()
    return {name: sign * float(value) for name, value in zip(words[::2], words[1::2], strict=True)}


# The fewest colours that are known to suffice.
COLOURS = {
    name: int(count)
    for name, count in _values(
        """queen5_5 5  myciel5 6  queen8_8 9  DSJC125.1 5  DSJC125.5 17  anna 11  DSJC250.5 28
        flat300_28_0 28  le450_5a 5  le450_15c 15  DSJC500.1 12"""
    ).items()
}
_SPLITS = (
    "03_050_002 04_050_001 04_100_003 05_050_001 05_100_003 06_050_001 06_100_002 07_100_002 "
    "08_100_000"
)

_BY_PATH = {
    "qaplib/{}.dat": _values(
        """nug12 578  had20 6922  chr25a 3796  bur26a 5426670  kra30a 88900  nug30 6124
        tai30a 1818146  tho40 240516  tai50a 4938796  tai60b 608215054  sko100a 152002
        tai100a 21044752"""
    ),
    "tsplib/{}.tsp": _values(
        """ulysses16 6859  gr24 1272  fri26 937  bays29 2020  att48 10628  eil51 426
        berlin52 7542  st70 675  pr76 108159  kroA100 21282"""
    ),
    "colouring/{}.col": dict.fromkeys(COLOURS, 0.0),
    "independent_set/{}.gph": _values(
        """karate 20  C125-9 34  keller4 11  brock200-2 12  gen200_p0-9_44 44  brock400-1 27
        C500-9 57  brock800-1 23  frb45-21-3 45  R_1000_005_1 117  frb59-26-2 59  sorrell7 198""",
        -1,
    ),
    "multi_knapsack/{}.txt": _values(
        """cb5.100-00 24381  cb5.100-10 42757  cb5.100-20 59822  cb5.250-00 59312
        cb5.500-00 120148  cb10.100-00 23064  cb10.250-00 59187  cb10.500-00 117821
        cb30.100-00 21946  cb30.250-00 56842  cb30.500-00 116056""",
        -1,
    ),
    "quadratic_knapsack/{}.txt": _values(
        """jeu_100_25_1 18558  jeu_100_50_1 83742  jeu_100_75_2 95074  jeu_100_100_1 81978
        jeu_200_25_1 204441  jeu_200_50_2 211130  jeu_200_100_2 303058  jeu_300_25_1 29140
        jeu_300_50_1 513379""",
        -1,
    ),
    "miplib/{}.mps": _values(
        """stein45 30  p0201 7615  p0282 258411  mod008 307  p0548 8691  l152lav 4722
        p2756 3124  harp2 -73899798  cap6000 -2451377"""
    ),
    "lp/{}.mps": _values("p0033 3089  lseu 1120  stein27 18  enigma 0"),
    "lp/{}.lp": _values("block_milp -88"),
    # In the units of the OPB files, which scale 0633 by 1e11, 3834 by 2e8 and 5935 by -1.
    "qplib/{}.opb": _values(
        """QPLIB_0633 79.56070622e11  QPLIB_1976 -9594  QPLIB_2017 -22984  QPLIB_2055 3389110
        QPLIB_2067 3311060  QPLIB_2512 135028  QPLIB_3402 224416  QPLIB_3714 1183
        QPLIB_3751 2312  QPLIB_3762 -296  QPLIB_3834 7521.430132e8  QPLIB_5935 -4758"""
    ),
    "market_split/{}.dat": {f"ms_{name}": 0.0 for name in _SPLITS.split()},
}

BEST_KNOWN = {name: value for values in _BY_PATH.values() for name, value in values.items()}


def locate(name: str) -> Path:
    for pattern, values in _BY_PATH.items():
        if name in values:
            return reference_file(pattern.format(name))
    raise KeyError(f"no instance is named {name!r}; choose from {', '.join(BEST_KNOWN)}")
