# `snakemake all` runs every study in geometries/studies. For others: --config studies=PATH
import sys

from poleshim.errors import InputError
from poleshim.workflow.plan import BEGUN, REPORT, SUMMARY, VALIDATION, read_plans, studies_in
from poleshim.workflow.progress import Progress

STUDIES = studies_in(config)
PYTHON = sys.executable
STAGE = "{PYTHON:q} -P -m poleshim.cli.stage "
try:
    PLANS = read_plans(STUDIES)
    DIGESTS = [plan.digest(drawing=True) for plan in PLANS]
except InputError as error:
    raise WorkflowError(str(error)) from None

PROGRESS = Progress(logger, PLANS, launched="launched" in config)
SHOWN = workflow.output_settings
if workflow.is_main_process and not (SHOWN.dryrun or SHOWN.verbose or SHOWN.printshellcmds):
    PROGRESS.take_screen()


def literal(value):
    """Snakemake would take braces in a plain parameter for wildcards."""
    return lambda wildcards: value


onstart:
    PROGRESS.start()


onsuccess:
    PROGRESS.succeed()


onerror:
    PROGRESS.fail()


# Stamps and verdicts are never committed, so a fresh clone computes everything.
rule all:
    input:
        SUMMARY,
        REPORT,
        VALIDATION,
        [plan.stamp for plan in PLANS],
        [plan.verdict for plan in PLANS],
        [plan.paths("exports") for plan in PLANS],


rule begin:
    output:
        BEGUN,
    params:
        digests=[plan.digest() for plan in PLANS],
    priority: 1_000_000
    localrule: True
    shell:
        STAGE + "begin"


# Snakemake reruns a job when one of its `params` changes. A digest is a hash of the study's files
# and of the code that it imports, so an edit to either reruns the study.
for plan in PLANS:

    rule:
        name:
            f"mesh_{plan.name}"
        output:
            plan.meshes,
            touch(plan.stamp),
        params:
            study=literal(plan.file),
            digest=plan.digest(),
        priority: len(plan.batches)
        shell:
            STAGE + "mesh {params.study:q}"

    rule:
        name:
            f"solve_{plan.name}"
        input:
            plan.meshes,
        output:
            plan.batches[0].replace("batch-0", "batch-{batch,[0-9]+}"),
        params:
            study=literal(plan.file),
            digest=plan.digest(),
        priority: len(plan.batches)
        group:
            "solves"
        shell:
            STAGE + "solve {params.study:q} {wildcards.batch}"

    rule:
        name:
            f"compare_{plan.name}"
        input:
            plan.batches,
        output:
            plan.findings,
        params:
            study=literal(plan.file),
        localrule: True
        shell:
            STAGE + "compare {params.study:q}"

    rule:
        name:
            f"tabulate_{plan.name}"
        input:
            plan.findings,
        output:
            plan.verdict,
            plan.paths("tables", "exports"),
        params:
            study=literal(plan.file),
            digest=plan.digest(drawing=bool(plan.paths("exports"))),
        localrule: True
        shell:
            STAGE + "tabulate {params.study:q}"

    if plan.paths("figures"):

        rule:
            name:
                f"draw_{plan.name}"
            input:
                plan.verdict,
            output:
                plan.paths("figures"),
            params:
                study=literal(plan.file),
                digest=plan.digest(drawing=True),
            localrule: True
            shell:
                STAGE + "draw {params.study:q}"


rule validate:
    input:
        BEGUN,
        [plan.findings for plan in PLANS],
    output:
        VALIDATION,
    params:
        studies=literal(STUDIES),
    localrule: True
    shell:
        STAGE + "validate {params.studies:q}"


rule summarise:
    input:
        VALIDATION,
        [plan.verdict for plan in PLANS],
        [plan.paths("tables", "figures") for plan in PLANS],
    output:
        SUMMARY,
        REPORT,
    params:
        studies=literal(STUDIES),
        digests=DIGESTS,
    localrule: True
    shell:
        STAGE + "summarise {params.studies:q}"
