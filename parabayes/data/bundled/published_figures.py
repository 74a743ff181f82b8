"""The results that the papers printed, with their errata."""

from parabayes.data.bundled.dataset import PICHON_1975, PICHON_1980, Dataset, bundled_file

PUBLISHED = {
    "tahiti-estimates": Dataset(
        description="w and k of each Tahiti survey by three methods, as printed",
        source=f"{PICHON_1980}, Table 1",
        text=bundled_file("published_tahiti_estimates.csv"),
        errata=(
            "Method C's k for Vairao 1950 is printed as 0.3583 (0.0899). Its own w gives 0.3683 "
            "(0.0911).",
            "Brass's k for Arue is printed as 0.3400, for 0.3420.",
        ),
    ),
    "tahiti-chi-squares": Dataset(
        description="The fit of k = 0.3, of the log-normal and of the log-series, as printed",
        source=f"{PICHON_1980}, Tables 2 to 4 and text",
        text=bundled_file("published_chi_squares.csv"),
        errata=(
            "The log-normal of Table 3 has a variance of 1.319 in log₁₀, about three times that of "
            "its own counts. Its poor fit follows from that.",
        ),
    ),
    "tahiti-frequencies": Dataset(
        description="Hosts expected in each class, under k = 0.3 and the log-normal, as printed",
        source=f"{PICHON_1980}, Tables 2 to 4, model-transcribed",
        text=bundled_file("published_frequencies.csv"),
        errata=(
            "Table 2 expects 9.52, 5.73 and 3.53 hosts in the three classes from 301. Its own k "
            "and w give 9.59, 5.70 and 3.51.",
        ),
    ),
    "grenfell-fits": Dataset(
        description="Zero-truncated fits to three surveys whose counts are not public, as printed",
        source="Grenfell et al. 1990, Table 1",
        text=bundled_file("published_grenfell_fits.csv"),
        errata=(
            "Amami's Sichel is printed with 1 degree of freedom. Its p of 0.00014 needs 11.",
            "Fiji's truncated negative binomial is printed with p = 0.63. Its χ² gives 0.66.",
        ),
    ),
    "grenfell-complete": Dataset(
        description="The non-truncated negative binomial for the same three surveys, as printed",
        source="Grenfell et al. 1990, Table 1, model-transcribed",
        text=bundled_file("published_grenfell_complete.csv"),
        errata=(
            "The non-truncated means are printed as 3.62, 3.63 and 3.6. The truncated fits to the "
            "same surveys imply 0.93, 0.29 and 78.8.",
        ),
    ),
    "ingestion-summaries": Dataset(
        description="The mosquitoes, mean and sd of each feeding experiment, as printed",
        source=f"{PICHON_1975}, Table 1, model-transcribed",
        text=bundled_file("published_ingestion_summaries.csv"),
    ),
    "ingestion-chi-squares": Dataset(
        description="The fit of the geometric and the Poisson to each experiment, as printed",
        source=f"{PICHON_1975}, Annexes 1 to 3, model-transcribed",
        text=bundled_file("published_ingestion_chi_squares.csv"),
        errata=(
            "The geometric law's p is printed as 0.35 for CP/R, 0.16 for CP/N and 0.38 for AP/K. "
            "Their own χ² and degrees of freedom give 0.56, 0.085 and 0.61.",
        ),
    ),
    "ingestion-estimates": Dataset(
        description="k of each feeding experiment by three methods, as printed",
        source=f"{PICHON_1975}, Table 2",
        text=bundled_file("published_ingestion_estimates.csv"),
        errata=(
            "k by moments for CP/E is printed as 0.934. Its own mean and sd give 0.793.",
            "The standard errors printed as 0.3750 (AP/R, moments), and 0.0234, 0.1249 and 0.1056 "
            "(AA/E, CP/E and AP/E, zero class), should be 0.3244, 0.2103, 0.1910 and 0.2137.",
        ),
    ),
    "efficiencies": Dataset(
        description="The efficiency of each method against maximum likelihood, as printed",
        source=f"{PICHON_1980}, Table 6",
        text=bundled_file("published_efficiencies.csv"),
        errata=(
            "At a mean of 128 and k = 0.1 the print has 23.8, 35.9 and 37.4, for 23.5, 35.5 and "
            "37.0.",
        ),
    ),
    "cameroon-prevalence": Dataset(
        description="National prevalence of five worms, in schoolchildren and modelled, as printed",
        source="Brooker, Donnelly & Guyatt 2000, Table 1, model-transcribed",
        text=bundled_file("published_cameroon_prevalence.csv"),
    ),
    "cameroon-infected": Dataset(
        description="Thousands infected, from data at three levels of aggregation, as printed",
        source="Brooker, Donnelly & Guyatt 2000, Table 2, model-transcribed",
        text=bundled_file("published_cameroon_infected.csv"),
        errata=(
            "The French and Spanish summaries put the 14% for Schistosoma mansoni down to national "
            "aggregation. In Table 2 it is −14% by region, and −7% nationally.",
        ),
    ),
    "eradication-efforts": Dataset(
        description="The effort v that eradication needs at each endemic level, as printed",
        source="Moshkovsky 1964, the table",
        text=bundled_file("published_efforts.csv"),
        errata=("The level in the last row is printed as 99.9%, for 99.99%.",),
    ),
    "figures-in-text": Dataset(
        description="Single figures from the papers' text, each with the step it was rounded to",
        source="The five papers, model-transcribed",
        text=bundled_file("published_in_text.csv"),
    ),
}
