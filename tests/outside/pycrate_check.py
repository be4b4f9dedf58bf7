"""Has pycrate parse the system information that lteflow sends, and reads back each key of `sib_source`.

The messages are taken from the resource grid, by their systematic bits, without lteflow's own receiver.

Usage: pycrate_check.py LTEFLOW
"""

import json
import subprocess
import sys
from typing import Any

from pycrate_asn1dir import RRCLTE

Keys = dict[str, Any]

CELL: Keys = {"id": 301, "n_prb": 25, "cfi": 3}
COLUMNS = [int(f"{column:05b}"[::-1], 2) for column in range(32)]
DEFAULTS: Keys = {
    "mcc": "001",
    "mnc": "01",
    "tac": 1,
    "cell_identity": 1,
    "band": 7,
    "barred": False,
    "reserved": False,
    "q_rx_lev_min": -70,
    "value_tag": 0,
    "si_period": 8,
    "reference_signal_power": 0,
    "prach_config_index": 3,
    "prach_root_sequence_index": 0,
    "prach_zero_correlation_zone": 1,
    "prach_freq_offset": 0,
    "p_b": 0,
    "cp": "normal",
}
HIGHEST: Keys = {
    "mcc": "999",
    "mnc": "987",
    "tac": 65535,
    "cell_identity": 2**28 - 1,
    "band": 64,
    "barred": True,
    "q_rx_lev_min": -22,
    "value_tag": 31,
    "si_period": 512,
    "reference_signal_power": 50,
    "prach_config_index": 63,
    "prach_root_sequence_index": 837,
    "prach_zero_correlation_zone": 15,
    "prach_freq_offset": 19,
}
TDD: Keys = {"duplex": "tdd", "tdd_config": 5, "special_subframe": 8}
# The keys of the cell, and those of the source.
CASES: list[tuple[Keys, Keys]] = [
    ({}, {}),
    ({"p_b": 3, "cp": "extended"}, HIGHEST),
    (TDD, {"band": 41, "reserved": True, "reference_signal_power": -60, "tac": 4660, "cell_identity": 0x1234567}),
    ({"mbsfn_subframes": [1, 8], "mbsfn_period": 2, "mbsfn_offset": 1}, {"mcc": "310", "mnc": "26", "si_period": 32}),
    ({"mbsfn_subframes": [2, 13, 38], "mbsfn_period": 32, "mbsfn_offset": 7}, {}),
    (TDD | {"mbsfn_subframes": [4, 19, 33], "mbsfn_period": 4, "mbsfn_offset": 0}, {"band": 38}),
]


def gold(c_init: int, length: int) -> list[int]:
    """TS 36.211 7.2."""
    x1, x2 = [1] + [0] * 30, [c_init >> n & 1 for n in range(31)]
    for n in range(1600 + length):
        x1.append(x1[n + 3] ^ x1[n])
        x2.append(x2[n + 3] ^ x2[n + 2] ^ x2[n + 1] ^ x2[n])
    return [x1[n] ^ x2[n] for n in range(1600, 1600 + length)]


def crc24a(bits: list[int]) -> int:
    register = 0
    for bit in bits:
        register = register << 1 | bit
        register ^= 0x1864CFB * (register >> 24)
    return register


def transport_block(codeword: list[int]) -> bytes:
    """The block of the size whose CRC passes, from a codeword with rv 0 that holds the whole circular buffer."""
    for size in range(40, 513, 8):
        rows = -(-(size + 4) // 32)
        dummies = 32 * rows - (size + 4)
        order = [32 * row + column - dummies for column in COLUMNS for row in range(rows)]
        # The first two columns are sent last, after both parity streams.
        skipped, first = ([k for k in part if k >= 0] for part in (order[: 2 * rows], order[2 * rows :]))
        systematic = dict(zip(first, codeword)) | dict(zip(skipped, codeword[3 * (size + 4) - len(skipped) :]))
        if len(systematic) == size + 4 and crc24a(bits := [systematic[k] for k in range(size)]) == 0:
            return int("".join(map(str, bits[:-24])), 2).to_bytes(size // 8 - 3)
    raise AssertionError("no transport block passes its CRC")


def message(lteflow: str, cell: Keys, source: Keys, sfn: int) -> Any:
    """What pycrate makes of subframe 5 of a frame."""
    tables = {"cell": CELL | cell, "blocks.sib": {"type": "sib_source"} | source}
    lines = [f"{table}.{key} = {json.dumps(value)}" for table, keys in tables.items() for key, value in keys.items()]
    command = [lteflow, "grid", "-", "--block=sib", f"--sfn={sfn}", "--subframe=5", "--format=jsonl"]
    grid = json.loads(subprocess.check_output(command, input="\n".join(lines), text=True))
    bits = [int(part < 0) for _, symbol, _, *parts in sorted(grid["re"]) if symbol >= CELL["cfi"] for part in parts]
    scrambling = gold((0xFFFF << 14) + (5 << 9) + CELL["id"], len(bits))
    parser = RRCLTE.EUTRA_RRC_Definitions.BCCH_DL_SCH_Message
    parser.from_uper(transport_block([bit ^ c for bit, c in zip(bits, scrambling)]))
    return parser.get_val()["message"][1][1]


def keys_of_sib1(sib1: Any) -> Keys:
    access = sib1["cellAccessRelatedInfo"]
    [plmn], [schedule] = access["plmn-IdentityList"], sib1["schedulingInfoList"]
    assert schedule["sib-MappingInfo"] == ["sibType3"] and sib1["si-WindowLength"] == "ms20", sib1
    keys: Keys = {code: "".join(map(str, digits)) for code, digits in plmn["plmn-Identity"].items()}
    if tdd := sib1.get("tdd-Config"):
        keys["duplex"] = "tdd"
        keys["tdd_config"] = int(tdd["subframeAssignment"].removeprefix("sa"))
        keys["special_subframe"] = int(tdd["specialSubframePatterns"].removeprefix("ssp"))
    return keys | {
        "tac": access["trackingAreaCode"][0],
        "cell_identity": access["cellIdentity"][0],
        "band": sib1["freqBandIndicator"],
        "barred": access["cellBarred"] == "barred",
        "reserved": plmn["cellReservedForOperatorUse"] == "reserved",
        "q_rx_lev_min": sib1["cellSelectionInfo"]["q-RxLevMin"],
        "value_tag": sib1["systemInfoValueTag"],
        "si_period": int(schedule["si-Periodicity"].removeprefix("rf")),
    }


def keys_of_sib2(sib2: Any, is_tdd: bool) -> Keys:
    common = sib2["radioResourceConfigCommon"]
    prach = common["prach-Config"]["prach-ConfigInfo"]
    keys: Keys = {
        "reference_signal_power": common["pdsch-ConfigCommon"]["referenceSignalPower"],
        "p_b": common["pdsch-ConfigCommon"]["p-b"],
        "prach_root_sequence_index": common["prach-Config"]["rootSequenceIndex"],
        "prach_config_index": prach["prach-ConfigIndex"],
        "prach_zero_correlation_zone": prach["zeroCorrelationZoneConfig"],
        "prach_freq_offset": prach["prach-FreqOffset"],
        "cp": {"len1": "normal", "len2": "extended"}[common["ul-CyclicPrefixLength"]],
    }
    for mbsfn in sib2.get("mbsfn-SubframeConfigList", []):
        bitmap, length = mbsfn["subframeAllocation"][1]
        places = [10 * frame + n for frame in range(4) for n in ([3, 4, 7, 8, 9] if is_tdd else [1, 2, 3, 6, 7, 8])]
        keys["mbsfn_subframes"] = [place for place, bit in zip(places, f"{bitmap:0{length}b}") if bit == "1"]
        keys["mbsfn_period"] = int(mbsfn["radioframeAllocationPeriod"].removeprefix("n"))
        keys["mbsfn_offset"] = mbsfn["radioframeAllocationOffset"]
    return keys


def main(lteflow: str) -> None:
    for cell, source in CASES:
        expected = DEFAULTS | cell | source
        sibs = dict(message(lteflow, cell, source, sfn=1)["criticalExtensions"][1]["sib-TypeAndInfo"])
        got = keys_of_sib1(message(lteflow, cell, source, sfn=0)) | keys_of_sib2(sibs["sib2"], "duplex" in cell)
        assert got == expected, f"{got} differs from {expected}"
        assert sibs["sib3"]["intraFreqCellReselectionInfo"]["q-RxLevMin"] == expected["q_rx_lev_min"], sibs["sib3"]
    print(f"pycrate: {len(CASES)} passed, 0 failed")


if __name__ == "__main__":
    main(sys.argv[1])
