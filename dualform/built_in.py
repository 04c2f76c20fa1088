"""What comes with dualform, entered in the registers. Nothing is loaded until it is used."""

from dualform.registers import (
    DISTRIBUTIONS,
    DOCUMENTS,
    FILTER_CRITERIA,
    FORMATS,
    SAVED,
    STRUCTURES,
    VIEWS,
    WRAPPERS,
)

STRUCTURES.add("filter", "dualform.structures.filters.table:FilterTable")
STRUCTURES.add("slope", "dualform.structures.slopes.table:SlopeTable")
STRUCTURES.add("seepage", "dualform.structures.seepage.table:SeepageTable")
STRUCTURES.add("gravity_dam", "dualform.structures.gravity_dam.table:GravityDamTable")
STRUCTURES.add("piping", "dualform.structures.piping.table:PipingTable")
STRUCTURES.add("risk", "dualform.analysis.risk.table:RiskTable")
STRUCTURES.add("targets", "dualform.analysis.targets:TargetsTable")
STRUCTURES.add("optimise", "dualform.studies.optimising.table:OptimiseTable")
STRUCTURES.add("project", "dualform.models.project:ProjectTable")

for name in (
    *("normal", "lognormal", "gumbel", "gumbel_min", "weibull", "gamma"),
    *("exponential", "uniform", "beta", "truncated_normal"),
):
    family = name.title().replace("_", "")
    DISTRIBUTIONS.add(name, f"dualform.models.variables.distributions:{family}")
for name in (
    "gev",
    "generalised_pareto",
    "log_pearson3",
    "triangular",
    "pert",
    "student_t",
    "empirical",
):
    family = "GEV" if name == "gev" else name.title().replace("_", "")
    DISTRIBUTIONS.add(name, f"dualform.models.variables.shaped:{family}")
for name in ("restated", "truncated"):
    WRAPPERS.add(name, f"dualform.models.variables.{name}:{name.title()}")

for name in ("minguez2006", "fema2011", "ridas", "foster_fell", "kenney_lau"):
    FILTER_CRITERIA.add(name, f"dualform.structures.filters.rules.{name}:criteria")

FORMATS.add(".html", "dualform.reports.html:page")
FORMATS.add(".htm", "dualform.reports.html:page")
FORMATS.add(".docx", "dualform.reports.word:docx")
FORMATS.add(".pdf", "dualform.reports.pdf:pdf")
FORMATS.add(".xlsx", "dualform.reports.sheets:workbook")
FORMATS.add(".csv", "dualform.reports.sheets:tidy_csv")
FORMATS.add(".tex", "dualform.reports.typeset:latex")
FORMATS.add(".md", "dualform.reports.typeset:markdown")

DOCUMENTS.add("Result", "dualform.reports.analysis_report:document")
DOCUMENTS.add("Gradations", "dualform.reports.gradation_report:document")
for name in ("Comparison", "Sweep", "Design", "Optimum", "Ranking"):
    DOCUMENTS.add(name, f"dualform.reports.{name.lower()}_report:document")

SAVED.add("points", "dualform.studies.sweeping:Sweep")
SAVED.add("trials", "dualform.studies.designing:Design")
SAVED.add("iterations", "dualform.studies.optimising.optimum:Optimum")
SAVED.add("cases", "dualform.studies.ranking:Ranking")
SAVED.add("agree", "dualform.gams.comparison:Comparison")
SAVED.add("layout", "dualform.laboratory.reading:Gradations")

VIEWS.add("save", "dualform.cases.saving:save")
VIEWS.add("sample", "dualform.analysis.drawing:sample")
for name in ("write", "figures", "as_text", "for_notebook"):
    VIEWS.add(name, f"dualform.reports.formats:{name}")
