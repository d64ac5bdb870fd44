"""What a reader who is no modeller needs to be told."""

TERMS = {
    "dd": (
        "DD, PD",
        "Distance to default is the number of standard deviations by which a firm's assets are expected to exceed its "
        "default point at the horizon. Higher is safer. PD is the probability of default that it implies.",
    ),
    "cdd": (
        "CDD, CPD",
        "The same two measures at the volatility of the worst days. Below zero, that greater volatility moves the "
        "distance towards zero, so a CDD above a negative DD is no sign of safety.",
    ),
    "calibrated_pd": (
        "Calibrated PD, grade",
        "The share of firms with like figures that defaulted within a year, in the data that the model was fitted on. "
        "A grade is a band of it. For a sector, and for all firms together, it is the plain mean of their members'.",
    ),
    "rating": (
        "PD, grade",
        "The PD is the share of firms with like figures that defaulted within a year, in the data behind the model. "
        "A grade is a band of PDs. Brink's own grades are in lower case, and are no agency's rating.",
    ),
    "distance": (
        "DD, CDD",
        "Distance to default is the number of standard deviations by which a firm's assets are expected to exceed its "
        "default point in a year. Higher is safer. CDD is the same at the volatility of the worst days.",
    ),
    "auc": (
        "AUC, Gini",
        "The AUC is the chance that a firm that defaulted had a higher PD than one that did not: 0.5 is chance, and 1 "
        "is perfect. Gini is twice that, less 1. Here 0.8 or more is called ranking well, and under 0.7 poorly.",
    ),
    "point": (
        "Points, level",
        "A point is a firm on a date, taken once a year. The level is called right if defaults are within a tenth of "
        "those expected, and within chance if they are within two standard errors of independent defaults.",
    ),
    "pool": (
        "Sectors",
        "A sector, and all firms together, count as one borrower with their members' assets and debts added up. "
        "Large firms weigh most, a firm counts only while it is priced, and a safe sector can hold a failing firm.",
    ),
    "beta": (
        "Beta",
        "Risk as a multiple of the benchmark's, which is all firms over all periods. The DD at a quantile is the "
        "benchmark's DD divided by the beta. It is undefined where assets are expected to end below the default point.",
    ),
    "rank": (
        "Rank, movement",
        "Rank 1 is the lowest risk, and ties share their mean rank. A negative movement is a fall towards the riskiest "
        "end. Ranks are relative: a name can rise while its own risk grows.",
    ),
    "recovery": (
        "Recovery",
        "The share of a debt that is paid in default. Merton's model has no bankruptcy costs unless one is set, so its "
        "recoveries are far above those that lenders see.",
    ),
    "b": (
        "B",
        "The one parameter of the structural curve, which ties recovery to PD: the part of asset volatility over the "
        "horizon that is a firm's own. The larger it is, the lower the recovery.",
    ),
    "quantile_regression": (
        "Quantile regression",
        "A line through a given quantile of the data: at 50% the typical row, at 75% the rows with higher values. "
        "It shows what moves together, not what causes what.",
    ),
    "capital": (
        "VaR, shortfall, capital",
        "Value at risk at 99% is the loss reached in 1% of scenarios, and expected shortfall is the mean loss in "
        "those. Economic capital is value at risk less expected loss.",
    ),
    "recovery_sensitivity": (
        "Recovery sensitivity",
        "How far recovery falls in a bad year. At 0.19, a recovery of 40% falls to 33% in a year that is one standard "
        "deviation worse than usual. At 0 it does not move.",
    ),
    "provision": (
        "Provision, coverage",
        "The loss that is expected on a loan, discounted to today: from defaults in the next 12 months in stage 1, and "
        "until maturity in stages 2 and 3. PD is the chance of default within a year, and LGD the share then lost. "
        "Exposure includes what is expected to be drawn by then. Coverage is provision over exposure.",
    ),
    "risk_weight": (
        "Risk weight, capital",
        "Basel's internal ratings-based (IRB) formula gives the loss in the worst year of a thousand, less the "
        "expected loss. That is the capital: 8% of exposure times risk weight. Buffers and the output floor come on "
        "top, and a shortfall of provisions against Basel's expected loss is deducted from a bank's capital.",
    ),
}
