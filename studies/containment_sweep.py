"""Does ρ < 1 foretell which outbreaks die out? A sweep of tracing in the individual-based model."""

import itertools
import tempfile

import mobirisk

TOWN = {"days": 200, "epidemic.realisations": 20, "ibm.n_total": 50_000, "ibm.n_seed_infection": 20}
ISOLATION = {
    "ibm.self_isolation.share": 0.8,
    "ibm.household.share": 1.0,
    "ibm.app.triggers": ["symptoms", "hospital"],
}
# An outbreak has died out if nobody is left infected, and it stayed below this share of the town.
SMALL = 0.02


def main() -> None:
    """Print a table row for each R and app uptake."""
    for rate, uptake in itertools.product((2.0, 2.5, 3.0, 3.5), (0, 0.4, 0.6, 0.8, 1)):
        with tempfile.TemporaryDirectory() as folder:
            changes = TOWN | ISOLATION | {"ibm.infectious_rate": rate, "ibm.app.uptake": uptake}
            results = mobirisk.run(
                "uk-town", set=changes, until="baseline", output=folder, workers=1
            )
            found, infected = mobirisk.estimate_containment(folder), results.summary["infected"]
            left = results.curves.query(f"day == {TOWN['days']} and compartment == 'I'")[
                "people"
            ].to_numpy()
            died = ((left == 0) & (infected < SMALL * TOWN["ibm.n_total"])).sum()
            rho = "{:.2f} ({:.2f}–{:.2f})".format(found["rho"], *found["intervals"]["rho"])
            print(
                f"| {rate} | {uptake:.0%} | {rho} | {died} | {infected.median():,.0f} |", flush=True
            )


if __name__ == "__main__":
    main()
