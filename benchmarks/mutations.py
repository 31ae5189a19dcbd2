"""A mutation trial: how many small errors in the formulas behind the headlines do the core's tests catch?

    python -m benchmarks.mutations [TOPIC ...] [--seed 0] [--each 36] [--tests PATH ...] [--again OUTPUT]

A mutant is one function with one change to its syntax tree. The tests first run as they are, which shows
which of them reach each function. Then each mutant gets a forked process, which swaps in the changed code
and runs those tests, quickest first, until one fails. That test must then pass with the unchanged code
swapped in. No file is changed. It needs Python 3.12 or later, on Linux.

Only `tests/core` counts: the released figures and the manual's examples are our own output. Whatever a test
file computes as it is imported, or in another process, never meets the mutant, so the count errs low.
"""

import argparse
import ast
import copy
import functools
import gc
import importlib
import os
import random
import resource
import signal
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import pytest
from _pytest.runner import runtestprotocol

# By topic and module, the functions and methods behind each headline. A * stands for any text.
HEADLINES = {
    "estimate": {
        "averaging.estimate": "*.shape *.value_at_risk *shortfall* *.exceedance_probability *.return_level "
        "*.return_period *._events_per_year",
        "averaging.pool": "*.loss_exceeded *.chance_above *.mean_beyond central pool_tails *thresholds_at",
        "averaging.posterior": "_prior_density _log_likelihood",
        "averaging.ranked": "Ranked.* angle_of share_at *.angle_at *integral*",
    },
    "gpd": {
        "tails.gpd": "*",
        "tails.gpd_fit": "*.rate *.log_likelihood *.value_at_risk *.expected_shortfall *.return_* "
        "*.exceedance_probability *.events_per_year *._survival",
        "tails.gpd_estimators": "fit_moments fit_weighted_moments asymptotic_variances standard_errors",
        "tails.gpd_likelihood": "mle_covariance",
        "tails.censoring": "kaplan_meier count_inflation likelihood_terms censored_covariance",
    },
    "intervals": {
        "tails.intervals": "*.scale *.value_at_risk *shortfall* *.return_* *.exceedance_probability "
        "*._yearly *._around _profile _bootstrap *profile_region _rate_at",
    },
    "gev": {
        "tails.gev": "*.log_likelihood *.trend_test *.location_in *.return_level *.return_period *_interval "
        "*._figure *._rate *._period *._profile fit_gev",
        "tails.gev_likelihood": "quantile fit_l_moments standard_errors",
    },
    "hill": {
        "tails.hill": "log_spacings _hill _smoothed_hill _pickands _moment HillFit.* fit_hill",
        "thresholds.curves": "mean_residual_life parameter_stability",
    },
    "shares": {"shares": "*"},
    "record": {
        "record.observed_time": "observed_years years_in rate_from_dates _period_of_events _whole_blocks "
        "_in_years",
    },
    "bayes": {
        "bayes.tail_draws": "TailDraws.* tail_draws",
        "bayes.single": "*.return_level",
        "mcmc.diagnostics": "hdi",
    },
    "groups": {
        "bayes.hierarchical": "*.rates *.too_small *.new_group *.mean_shape",
        "bayes.regression": "*._plausible *.table *.tail_index *.tail *.quantile_residuals *.fitted_tail_*",
        "bayes.regression_model": "log_ratios_over *standardise sample_terms fit_terms",
    },
    "claims": {
        "claims.adjustments": "adjust_claims index_factors complete_above",
        "claims.exposure": "*.weights *.shares *.totals *.next_exposure *.expected_claims _with_ends_filled",
        "claims.counts": "*",
        "claims.review": "rate_variation estimated_rate_cv",
        "claims.distribution": "limited_mean Body.* *.top *.variance *.survival* *.inverse_survival "
        "*.layer_means *.limited_means *.excess_square split_at",
    },
    "layer": {
        "treaty.terms": "Layer.*",
        "treaty.recoveries": "*",
        "treaty.layer_price": "*.expected_* *.premium *.premium_range *.rate_on_line *_per_claim",
        "treaty.burning_cost": "*.per_claim *.burning_* *._as_if *._average",
        "treaty.uncertainty": "*.uncertainty *._costs_and_premiums *._before_terms _claims_per_year",
    },
    "capital": {
        "treaty.aggregate": "compound Lattice.limited_moments Lattice.survival YearTotal.survival",
        "treaty.claim_parts": "*.on_lattice",
        "treaty.net_loss": "*.survival *._distribution *._joint _on_plane",
        "treaty.programme": "_SimulatedTotal.* *.expected *.capital_saved",
        "treaty.simulation": "AnnualLosses.* capital _with_error split_claims kept_stretches",
    },
    "premium": {
        "premium.formula": "dynamic_premium loaded tail_cost",
        "premium.model": "*.mean_variance *.share_stressed *average *now *path *._parts *._amounts _margin",
        "premium.anchor": "Bulk.* bulk_of _cost_loadings with_margin cost_range",
        "premium.principles": "expected_value variance exponential tail_expectation wang "
        "proportional_hazards zero_utility _distorted_body",
    },
    "portfolio": {
        "portfolio.book": "Book.* build_book",
        "portfolio.shared_dates": "shared_returns",
        "portfolio.contributions": "BookRisk.* book_risk shortfall_range",
        "portfolio.dependence": "tail_dependence",
    },
    "study": {
        "studies.results": "*.efficiency _by_repeat summarise relative_mse",
        "studies.truth": "*.modified_scale *.loss_exceeded *.value_at_risk *shortfall *.mean_excess",
    },
    "garch": {
        "garch.likelihood": "*.coefficients *.likelihood student_terms _recursion",
        "garch.filters": "half_life *.persistence *.rescaled *.opening *paths Filtered.* fitted_sample "
        "ewma_filter",
        "garch.fit": "*.long_run_variance *.volatility *.residuals *.next_variance *.filter fit_garch "
        "parameters_of _parameter_table _standard_errors",
        "garch.level": "*",
        "timeseries.stale": "StaleRule.* Stillness.* _commonest _least_run _ordinary_range *_lengths "
        "_stale_so_far _outside",
    },
    "forecast": {
        "timeseries.residual_tail": "ResidualTail.* top_threshold tail_above",
        "garch.evt": "*.value_at_risk_history *._next fit_garch_evt",
        "garch.ensemble": "Member.* Ensemble.* _widened _is_short",
        "garch.horizon": "*",
    },
    "models": {
        "backtest.models": "*",
        "backtest.process_models": "point_process _covariate _gaps_filled",
        "backtest.specification": "*.window_before",
        "backtest.forecast": "forecast_var",
    },
    "backtest": {
        "backtest.coverage": "*",
        "backtest.evaluation": "VarEvaluation.* _is_gross evaluate_var _exceedance_residuals _t_statistic "
        "_acerbi_szekely _joint_loss",
        "backtest.validation": "binomial_quantile zone_* trailing_counts multiples by_year",
        "backtest.comparison": "leader confidence_set expected_band",
        "backtest.rolling": "*.breaches",
    },
    "process": {
        "point_process.likelihood": "*.above *.likelihood *.coefficients *.log_likelihood pose parameters_at "
        "value_at_risk expected_shortfall",
        "point_process.result": "*.exceeds *.aic *.coefficients *.history *.value_at_risk* *shortfall "
        "*.threshold* *.covers *.size_check *._scaled *._var",
    },
    "regimes": {
        "regimes.hidden_markov": "HiddenMarkov.* _own_step _forward _backward",
        "regimes.switching_likelihood": "*.x *.filter *.probabilities *.volatilities _t_log_density "
        "_hamilton_filter _filter_so_far smoothed",
        "regimes.switching_garch": "SwitchingModel.* model_at *.transition *.filter _mixed_variance",
        "timeseries.residual_tail": "weighted_tail _weighted_likelihood",
    },
    "series": {
        "timeseries.series_checks": "*.rejects adf usable_lags ljung_box arch_lm check_series correlograms",
        "timeseries.volatility": "standardised trailing_deviations rolling_volatility",
    },
}

OPERATORS = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult, ast.Pow: ast.Mult}
COMPARISONS = {ast.Lt: ast.GtE, ast.GtE: ast.Lt, ast.Gt: ast.LtE, ast.LtE: ast.Gt}
COMPARISONS |= {ast.Eq: ast.NotEq, ast.NotEq: ast.Eq}
NAMES = {"min": "max", "minimum": "maximum", "sin": "cos", "expm1": "exp", "log1p": "log", "median": "mean"}
NAMES |= {"max": "min", "maximum": "minimum", "cos": "sin"}
# Around these pairs of operators a bracket makes no difference.
ASSOCIATIVE = {(ast.Add, ast.Add), (ast.Add, ast.Sub), (ast.Mult, ast.Mult), (ast.Mult, ast.Div)}
TOLERANCE = 1e-5  # a smaller constant guards against rounding, and is no part of a formula
MOST_MEMORY = 4 << 30  # bytes, since a mutant can ask for any amount
# A test is stopped after this multiple of its usual CPU time, plus seconds for compiling a kernel.
SLOWDOWN, COMPILING = 5, 10
LONGEST_WAIT = 600  # seconds on the clock, for a test that hangs without using the CPU


@dataclass(frozen=True)
class Mutant:
    topic: str
    function: FunctionType
    change: str
    code: CodeType
    unchanged: CodeType  # compiled in the same way

    def __str__(self) -> str:
        return f"{self.function.__module__}.{self.function.__qualname__}: {self.change}"


def variants(node: ast.expr, constants: dict[str, Any]) -> Iterator[ast.expr]:
    """What could stand in this expression's place by one slip. `constants` are the module's names."""
    match node:
        case ast.BinOp(left, op, right) if type(op) in OPERATORS:
            yield ast.BinOp(left, OPERATORS[type(op)](), right)
            if brackets_matter(left, type(getattr(left, "op", None)), type(op)):
                yield ast.BinOp(left.left, left.op, ast.BinOp(left.right, op, right))
            if brackets_matter(right, type(op), type(getattr(right, "op", None))):
                yield ast.BinOp(ast.BinOp(left, op, right.left), right.op, right.right)
        case ast.Compare(left, [op], [right]) if type(op) in COMPARISONS:
            yield ast.Compare(left, [COMPARISONS[type(op)]()], [right])
        case ast.UnaryOp(ast.USub(), operand):
            yield operand
        case ast.Constant(value) if type(value) is int or (type(value) is float and value == 0):
            yield ast.Constant(value + 1)
        case ast.Constant(float(value)) if value >= TOLERANCE:
            yield ast.Constant(round(0.9 * value, 12))
        case ast.Name(name) if type(constants.get(name)) is float and abs(constants[name]) >= TOLERANCE:
            yield ast.BinOp(ast.Constant(0.9), ast.Mult(), node)
        case ast.Name(name, ast.Load()) if name in ("min", "max"):
            yield ast.Name(NAMES[name], ast.Load())
        case ast.Attribute(owner, name, ast.Load()) if name in NAMES:
            yield ast.Attribute(owner, NAMES[name], ast.Load())


def brackets_matter(inner: ast.expr, first: type, second: type) -> bool:
    is_arithmetic = isinstance(inner, ast.BinOp) and type(inner.op) in OPERATORS
    return is_arithmetic and (first, second) not in ASSOCIATIVE


def is_no_formula(node: ast.AST) -> bool:
    """Messages, argument checks, and the axis of an array, whose change would only crash."""
    match node:
        case ast.Raise() | ast.Assert() | ast.JoinedStr() | ast.keyword("axis"):
            return True
        case ast.If(body=[*_, ast.Raise()], orelse=[]):
            return True
        case ast.Call(ast.Name(name)):
            return name.startswith("check_") or name == "Caution"
    return False


def places(node: ast.AST, context: ast.AST | None = None) -> Iterator[tuple[ast.AST, ast.AST]]:
    """Each node that may change, with the outermost expression around it, by which a reader can find it."""
    if is_no_formula(node):
        return
    context = context or (node if isinstance(node, ast.expr | ast.AugAssign) else None)
    if context:
        yield node, context
    for child in ast.iter_child_nodes(node):
        yield from places(child, context)


def changes(definition: ast.FunctionDef, constants: dict[str, Any]) -> Iterator[str]:
    """Makes each change to the tree in turn, and describes it. It is undone before the next."""
    for node, context in [place for statement in definition.body for place in places(statement)]:
        before = ast.unparse(context)
        original = copy.copy(node)
        if isinstance(node, ast.AugAssign) and type(node.op) in OPERATORS:
            others = [ast.AugAssign(node.target, OPERATORS[type(node.op)](), node.value)]
        else:
            others = list(variants(original, constants))
        for other in others:
            become(node, ast.fix_missing_locations(ast.copy_location(other, original)))
            yield f"{before}  ->  {ast.unparse(context)}"
            become(node, original)


def become(node: ast.AST, other: ast.AST) -> None:
    """In place, so that the node's parent need not be known."""
    node.__class__, node.__dict__ = type(other), dict(vars(other))


def definitions(tree: ast.Module) -> Iterator[tuple[str, ast.FunctionDef]]:
    for node in tree.body:
        if isinstance(node, ast.FunctionDef):
            yield node.name, node
        elif isinstance(node, ast.ClassDef):
            yield from ((f"{node.name}.{f.name}", f) for f in node.body if isinstance(f, ast.FunctionDef))


def compiled(definition: ast.FunctionDef, filename: str) -> CodeType:
    constants = compile(ast.Module([definition], []), filename, "exec").co_consts
    return next(each for each in constants if getattr(each, "co_name", None) == definition.name)


def alive(kind: type) -> list[Any]:
    """This finds a function whatever wraps it: a property, a cache or a kernel."""
    return [each for each in gc.get_objects() if issubclass(type(each), kind)]


def mutants_of(topic: str) -> Iterator[Mutant]:
    for place, patterns in HEADLINES[topic].items():
        module = importlib.import_module(f"tailscope.{place}")
        functions = {f.__code__.co_qualname: f for f in alive(FunctionType) if f.__globals__ is vars(module)}
        tree = ast.parse(Path(module.__file__).read_text(encoding="utf-8"))
        defined = dict(definitions(tree))
        for pattern in patterns.split():
            if not any(fnmatchcase(name, pattern) for name in defined):
                sys.exit(f"Nothing in {module.__name__} is named {pattern}. Bring HEADLINES up to date.")
        for name, definition in defined.items():
            if any(fnmatchcase(name, pattern) for pattern in patterns.split()):
                function = functions[name]
                unchanged = compiled(definition, module.__file__)
                for change in changes(definition, vars(module)):
                    yield Mutant(topic, function, change, compiled(definition, module.__file__), unchanged)


def kernels_built_on(function: FunctionType, kernels: list[Any]) -> list[Any]:
    """Its own kernel, if it has one, and those with that compiled into them. Callees come first."""
    seen, ordered = set(), []

    def add(callee: Any) -> None:
        seen.add(callee)
        for caller in kernels:
            if callee.__name__ in caller.py_func.__code__.co_names and caller not in seen:
                add(caller)
        ordered.insert(0, callee)

    for kernel in kernels:
        if kernel.py_func is function:
            add(kernel)
    return ordered


def passes(test: pytest.Item, following: pytest.Item | None = None) -> bool:
    """Fixtures are kept only if the `following` test shares them."""
    return not any(report.failed for report in runtestprotocol(test, log=False, nextitem=following))


class Trial:
    """A pytest plugin, which takes over once the tests are collected."""

    def __init__(self, mutants: list[Mutant]) -> None:
        self.mutants = mutants
        self.reached: dict[pytest.Item, set[CodeType]] = {}
        self.seconds: dict[pytest.Item, float] = {}
        self.kernels: list[Any] = []

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        import numba

        if session.testsfailed:
            pytest.exit("The tests cannot be collected.", 1)
        self.trace(session.items)
        self.kernels = alive(numba.core.dispatcher.Dispatcher)
        numba.njit(lambda: 0)()  # starts the compiler once, rather than in each fork
        by_function = defaultdict(list)
        for mutant in self.mutants:
            by_function[mutant.function].append(mutant)
        survivors = [mutant for each in by_function.values() for mutant in self.survivors_among(each)]
        for topic in [*dict.fromkeys(mutant.topic for mutant in self.mutants), "all"]:
            total, left = (sum(topic in (m.topic, "all") for m in each) for each in (self.mutants, survivors))
            print(f"{topic}: caught {total - left} of {total}")
        return True

    def trace(self, tests: list[pytest.Item]) -> None:
        """Runs each test with no fixture or cached result left over, and notes the functions that start."""
        monitoring, tool = sys.monitoring, sys.monitoring.COVERAGE_ID
        started: set[CodeType] = set()

        def note(code: CodeType, offset: int) -> object:
            started.add(code)
            return monitoring.DISABLE

        wrappers = alive(type(functools.cache(abs)))
        caches = [each for each in wrappers if each.__module__.startswith(("tailscope.", "tests."))]
        monitoring.use_tool_id(tool, "mutations")
        monitoring.register_callback(tool, monitoring.events.PY_START, note)
        monitoring.set_events(tool, monitoring.events.PY_START)
        for test in tests:
            started.clear()
            monitoring.restart_events()
            start = time.process_time()
            if passes(test):
                self.seconds[test] = time.process_time() - start
                self.reached[test] = set(started)
            else:
                print(f"left out, since it fails with no mutant: {test.nodeid}", flush=True)
            for cache in caches:
                cache.cache_clear()
        monitoring.set_events(tool, 0)

    def survivors_among(self, mutants: list[Mutant]) -> Iterator[Mutant]:
        """Of one function's mutants."""
        function = mutants[0].function
        kernels = kernels_built_on(function, self.kernels)
        codes = {function.__code__, *(kernel.py_func.__code__ for kernel in kernels)}
        tests = sorted((test for test in self.reached if codes & self.reached[test]), key=self.seconds.get)
        catchers = set()
        for mutant in mutants:
            catcher = self.first_failure(function, mutant.code, tests)
            if catcher is None:
                print(f"survived{'' if tests else ', never run'}: {mutant}", flush=True)
                yield mutant
            elif catcher not in catchers:
                # The failure must be the mutant's doing, and not that of the fork or the swap.
                if self.first_failure(function, mutant.unchanged, [catcher]):
                    pytest.exit(f"{catcher.nodeid} fails in a fork with no mutant.", 1)
                catchers.add(catcher)
                tests.sort(key=lambda test: test not in catchers)  # it is likely to catch the next one too

    def first_failure(
        self, function: FunctionType, code: CodeType, tests: list[pytest.Item]
    ) -> pytest.Item | None:
        """Under this code. A test also fails by a crash, or by taking many times its usual CPU time."""
        reading, writing = os.pipe()
        if (child := os.fork()) == 0:
            try:
                resource.setrlimit(resource.RLIMIT_DATA, (MOST_MEMORY, MOST_MEMORY))
                self.swap_in(function, code)
                for test, following in zip(tests, [*tests[1:], None], strict=False):
                    signal.setitimer(signal.ITIMER_PROF, COMPILING + SLOWDOWN * self.seconds[test])
                    signal.alarm(LONGEST_WAIT)
                    if not passes(test, following):
                        break
                    os.write(writing, b".")
            finally:
                os._exit(0)
        os.close(writing)
        with os.fdopen(reading, "rb") as pipe:
            passed = len(pipe.read())
        os.waitpid(child, 0)
        return tests[passed] if passed < len(tests) else None

    def swap_in(self, function: FunctionType, code: CodeType) -> None:
        from numba.core.caching import NullCache

        function.__code__ = code
        for kernel in kernels_built_on(function, self.kernels):
            kernel._cache = NullCache()  # the disk must neither supply the original nor keep the mutant
            kernel.recompile()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("topics", nargs="*", choices=list(HEADLINES), help="by default all")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--each", type=int, default=36, help="the most mutants for each topic")
    parser.add_argument("--tests", nargs="+", default=["tests/core"], help="files or folders")
    parser.add_argument("--again", type=Path, help="an earlier output: try only its survivors")
    options = parser.parse_args()
    # Before these libraries load: Numba then reports calls of its kernels, and no work leaves the process.
    os.environ.update(NUMBA_ENABLE_SYS_MONITORING="1", JOBLIB_MULTIPROCESSING="0")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

    chosen = []
    for topic in options.topics or HEADLINES:
        mutants = list(mutants_of(topic))
        if options.again:
            earlier = options.again.read_text(encoding="utf-8")
            chosen += [mutant for mutant in mutants if f"{mutant}\n" in earlier]
        else:
            chosen += random.Random(f"{topic} {options.seed}").sample(
                mutants, min(options.each, len(mutants))
            )
    quietly = ["-qq", "--tb=no", "--no-summary", "-p", "no:cacheprovider", "-p", "no:faulthandler"]
    quietly += ["-W", "ignore:This process"]  # of forking; the one other thread is Arrow's allocator
    in_this_process = ["-k", "not dask"]
    sys.exit(pytest.main([*options.tests, *in_this_process, *quietly], [Trial(chosen)]))


if __name__ == "__main__":
    main()
