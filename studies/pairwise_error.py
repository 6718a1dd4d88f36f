"""The pairwise form against Monte Carlo on real contacts. Usage: SCENARIO"""

import sys
import tempfile

import mobirisk

REALISATIONS = 1000


def main(scenario: str) -> None:
    """Compare the number ever infectious, in all and person by person."""
    with tempfile.TemporaryDirectory() as folder:
        changes = {"epidemic.model": "seir", "epidemic.realisations": REALISATIONS}
        results = mobirisk.run(scenario, set=changes, until="baseline", output=folder)
        days, ever = results.facts["days"], ["I", "R"]
        last = (
            results.curves.query(f"day == {days} and compartment in {ever}")
            .groupby("realisation")["people"]
            .sum()
        )
        forms = (
            results.seir_forms.query(f"day == {days} and compartment in {ever}")
            .groupby("form")["people"]
            .sum()
        )
        print(
            f"Ever infectious: {last.mean():.1f} ± {1.96 * last.sem():.1f} simulated;",
            forms.round(1).to_dict(),
        )
        chances = results.probabilities.query(f"day == {days}").set_index("person")
        # An infection is recorded at its exposure, so those in E who will go on count here too.
        pairwise = chances["p_i"] + chances["p_r"] + 0.25 * chances["p_e"]
        simulated = (
            results.transmissions["infectee"].value_counts().reindex(pairwise.index, fill_value=0)
            / REALISATIONS
        )
        error = (pairwise - simulated).abs()
        print(
            f"Error in a person's chance: mean {error.mean():.3f}, largest {error.max():.3f}; "
            f"correlation {pairwise.corr(simulated):.3f}"
        )


if __name__ == "__main__":
    main(sys.argv[1])
