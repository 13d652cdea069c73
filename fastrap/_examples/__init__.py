"""The bundled problems. Each file says where its data come from."""

from pathlib import Path

EXAMPLES = {
    "aghaei": "14 k-out-of-n subsystems, each active or on standby (Aghaei et al. 2017)",
    "coit_liu": "the same system with each strategy fixed (Coit and Liu 2000)",
    "data_centre": "the cheapest power and cooling for 99.995% availability (invented figures)",
    "erlang": "Erlang parts, active or on standby (constructed from Fyffe's system)",
    "fyffe": "14 active subsystems with given reliabilities (Fyffe, Hines and Lee 1968)",
    "profit": "reliability against profit, with Erlang parts (constructed); for front",
    "pump_station": "the most available station within a budget, with one crew (invented figures)",
    "repairable": "availability with shorts and common causes (after Dhillon 1978)",
    "repairable_printed": "the same with the short rate as its paper prints it, 1,000 times more",
    "sharifi": "reliability against cost and weight (Sharifi et al.); for front",
    "ziaee": "spares at any level of a tree, for the most net value (Ziaee)",
}
STUDIES = {
    "sweep_aghaei": "the GA and BBO at seven weight limits of aghaei; for sweep",
    "tune_taguchi": "the profit paper's L25 study of NSGA-II; for tune",
    "tune_nsga2": "Sharifi's response surface for NSGA-II; for tune",
    "tune_bbo": "the availability paper's response surface for BBO; for tune",
}


def example_path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.toml")
