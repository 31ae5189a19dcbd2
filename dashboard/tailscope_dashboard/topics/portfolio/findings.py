"""A portfolio's historical risk, each holding's part in it, and its worst days and spells."""

from contextlib import suppress

import pandas as pd

from tailscope.errors import InputError
from tailscope.portfolio.dependence import alike_together, closest_pairs
from tailscope.portfolio.history import deepest_drawdown, drawdowns, worst_spells
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Metric, Section, Table
from tailscope_dashboard.model.numerals import DIGITS, Numeral, count, number, percent
from tailscope_dashboard.model.tables import cell_text
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.portfolio import charts
from tailscope_dashboard.topics.portfolio.choices import Portfolio

_MOST_BARS = 12
_MOST_MAPPED = 25
_MOST_PAIRS = 10
SHARES = Units("loss", "%")


def portfolio_finding(portfolio: Portfolio) -> Finding:
    book = portfolio.book
    risk = portfolio.risk
    position = portfolio.position
    loss = SHARES.amount(risk.expected_shortfall)
    spread = f" ({SHARES.span(*risk.shortfall_range)})" if risk.shortfall_range else ""
    money = f", or {position.money(risk.expected_shortfall)}" if position else ""
    sentences = [
        f"On its worst {percent(1 - risk.level)} of {portfolio.noun}s, this portfolio would have lost "
        f"{loss}{spread} on average{money}."
    ]
    if portfolio.by_size.size > 1 and risk.expected_shortfall > 0:
        driver = risk.contributions.idxmax()
        part, weight = risk.contributions[driver] / risk.expected_shortfall, book.weights[driver]
        sentences.append(
            f"{driver} makes {percent(part, 2)} of that, with a weight of {percent(weight, DIGITS)}."
        )
    first, last = map(cell_text, book.losses.index[[0, -1]])
    method = (
        f"From {count(book.losses.size)} returns, {first} to {last}, with today's weights held fixed. This "
        f"is history, not a forecast. {dropped_sentence(portfolio)}"
    )
    if risk.shortfall_range:
        method += " 95% range by block jackknife."
    return Finding(" ".join(sentences), _metrics(portfolio), (*book.warnings, *risk.warnings), method)


def _metrics(portfolio: Portfolio) -> list[Metric]:
    risk = portfolio.risk
    position = portfolio.position
    level = percent(portfolio.risk.level)
    fall = deepest_drawdown(portfolio.book.losses)
    metrics = [
        Metric(
            f"Historical {level} ES",
            SHARES.figure(risk.expected_shortfall),
            SHARES.span(*risk.shortfall_range) if risk.shortfall_range else "",
            "Expected shortfall: the mean loss on the dates when it reached the VaR. The range is for what a "
            "much longer history would show.",
        ),
        Metric(
            f"Historical {level} VaR",
            SHARES.figure(risk.value_at_risk),
            f"reached {count(risk.n_tail_days)} times" if risk.n_tail_days > 1 else "reached once",
            "Value at risk: the loss that was reached on a share 1 − level of the dates.",
        ),
        Metric(
            "Diversification saves",
            percent(risk.diversification, 2),
            f"of {SHARES.figure(risk.undiversified)} held apart",
            "How far the portfolio's ES lies below the sum of its holdings' own.",
        ),
        Metric(
            "Deepest fall",
            SHARES.figure(fall.loss),
            f"{cell_text(fall.first)} to {cell_text(fall.last)}",
            "The largest loss from a peak to a later low.",
        ),
    ]
    if position:
        shortfall = position.money(risk.expected_shortfall)
        amount = Numeral(position.units.figure(shortfall.value), shortfall.value, shortfall.unit)
        metrics.insert(1, Metric("Historical ES in money", amount, f"of {position.money(1.0)}"))
    return metrics


def _labelled(portfolio: Portfolio, assets: pd.Index) -> pd.Index:
    weights = portfolio.book.weights[assets]
    return pd.Index([f"{asset} (short)" if weight < 0 else asset for asset, weight in weights.items()])


def contribution_chart(portfolio: Portfolio) -> Chart:
    risk, assets = portfolio.risk, portfolio.by_size
    parts = 100 * pd.DataFrame({"contribution": risk.contributions, "alone": risk.alone})
    shown = parts.loc[assets[:_MOST_BARS]].sort_values("contribution", ascending=False)
    shown.index = _labelled(portfolio, shown.index)
    caption = "The blue bars add up to the ES. A bar to the left of zero is a hedge."
    if assets.size > _MOST_BARS:
        rest = SHARES.amount(risk.contributions[assets[_MOST_BARS:]].sum())
        caption = f"The largest {_MOST_BARS} of {count(assets.size)} holdings. The rest add {rest} to the ES."
    title = f"{percent(risk.level)} ES (% of the portfolio's value)"
    figure = portfolio.analysis.cached(charts.contribution_bars, shown["contribution"], shown["alone"], title)
    return Chart("Where the risk comes from", figure, caption)


def contribution_table(portfolio: Portfolio) -> Table:
    risk = portfolio.risk
    weights = portfolio.book.weights
    position = portfolio.position
    columns = {
        "Weight (%)": 100 * weights,
        "Contribution to ES (%)": 100 * risk.contributions,
        "Share of ES (%)": 100 * risk.contributions / risk.expected_shortfall,
        "ES held alone (%)": 100 * risk.alone,
    }
    if position:
        columns[position.units.label("Value")] = position.size * weights
        columns[position.units.label("Contribution in money")] = position.size * risk.contributions
    frame = pd.DataFrame(columns)[weights != 0].sort_values("Contribution to ES (%)", ascending=False)
    frame = pd.concat([frame, frame.sum().to_frame("All holdings").T])
    caption = (
        "A contribution is the holding's mean loss on the portfolio's tail days. Held alone, it is its mean "
        "loss on its own worst days. Both are shares of the whole portfolio's value."
    )
    return Table("Contributions to expected shortfall", frame.reset_index(names="Holding"), caption)


def dependence_chart(portfolio: Portfolio) -> Chart:
    assets, share = portfolio.by_size[:_MOST_MAPPED], 1 - portfolio.choices.dependence_level
    if assets.size < 2:
        raise InputError("With one holding there is nothing to compare. Give a second a weight.")
    chances = portfolio.dependence.loc[assets, assets]
    chances.index = chances.columns = _labelled(portfolio, assets)
    caption = (
        f"When one holding has one of its worst {percent(share)} of {portfolio.noun}s, the chance that the "
        f"other does too. Independent holdings would show {percent(share)}."
    )
    if portfolio.by_size.size > assets.size:
        caption += f" The {assets.size} largest contributors are shown."
    figure = portfolio.analysis.cached(charts.dependence_map, alike_together(chances))
    return Chart("Which holdings suffer together", figure, caption)


def pair_table(portfolio: Portfolio) -> Table:
    pairs = closest_pairs(portfolio.dependence, _MOST_PAIRS)
    columns = {
        "Holding": _labelled(portfolio, pd.Index(pairs["first"])),
        "With": _labelled(portfolio, pd.Index(pairs["second"])),
        "Chance (%)": 100 * pairs["chance"].to_numpy(),
    }
    extremes = number(len(portfolio.book.losses) * (1 - portfolio.choices.dependence_level), 2)
    return Table("The closest pairs", pd.DataFrame(columns), f"Each chance rests on about {extremes} dates.")


def _assumptions(portfolio: Portfolio) -> list[str]:
    first, last = map(cell_text, portfolio.book.losses.index[[0, -1]])
    return [
        f"The portfolio is brought back to today's weights every {portfolio.noun}, at no cost.",
        f"Its assets behave, alone and together, as they did from {first} to {last}.",
        "All prices are in one currency, and allow for dividends and share splits.",
    ]


def _script(portfolio: Portfolio) -> list[str]:
    return [
        f"contributions = ts.risk_contributions(prices, holdings, {portfolio.risk.level!r}, **reading)",
        'print(contributions.to_string(), "\\nHistorical ES", contributions.sum())',
    ]


def brief_section(analysis: Analysis) -> Section | None:
    if analysis.source.book is None:
        return None
    portfolio = Portfolio(analysis, analysis.source.book)
    return Section(
        portfolio_finding(portfolio), [contribution_chart(portfolio)], assumptions=_assumptions(portfolio)
    )


def full_section(analysis: Analysis) -> Section | None:
    if analysis.source.book is None:
        return None
    portfolio = Portfolio(analysis, analysis.source.book)
    finding = portfolio_finding(portfolio)
    pictures = [contribution_chart(portfolio), drawdown_chart(portfolio)]
    tables = [contribution_table(portfolio), worst_days_table(portfolio)]
    with suppress(InputError):  # the record is shorter than a spell
        tables.append(worst_spells_table(portfolio))
    with suppress(InputError):  # one holding, or too few extremes
        pictures.append(dependence_chart(portfolio))
        tables.append(pair_table(portfolio))
    if portfolio.book.shared.n_dropped:
        tables.append(dropped_table(portfolio))
    return Section(finding, pictures, tables, _script(portfolio), _assumptions(portfolio))


def drawdown_chart(portfolio: Portfolio) -> Chart:
    losses = portfolio.book.losses
    fall = deepest_drawdown(losses)
    ending = "not made good since" if fall.recovered is None else f"made good by {cell_text(fall.recovered)}"
    caption = f"The deepest, {SHARES.amount(fall.loss)}, ended on {cell_text(fall.last)} and was {ending}."
    figure = portfolio.analysis.cached(charts.drawdown_chart, drawdowns(losses))
    return Chart("Falls from the last peak", figure, caption)


def worst_days_table(portfolio: Portfolio) -> Table:
    frame = _spells(portfolio, 1).drop(columns="To").rename(columns={"From": "Date"})
    return Table(f"The worst {portfolio.noun}s", frame, "Its part is a share of the whole portfolio's value.")


def worst_spells_table(portfolio: Portfolio) -> Table:
    length = portfolio.choices.spell
    title = f"The worst spells of {count(length)} {portfolio.noun}s"
    return Table(title, _spells(portfolio, length), "Losses are compounded, and no two spells overlap.")


def _spells(portfolio: Portfolio, length: int) -> pd.DataFrame:
    spells = worst_spells(portfolio.book.asset_losses, length)
    position = portfolio.position
    columns = {"From": spells["first"], "To": spells["last"], "Loss (%)": 100 * spells["loss"]}
    if position:
        columns[position.units.label("In money")] = position.size * spells["loss"]
    return pd.DataFrame(
        columns | {"Most from": spells["driver"], "Its part (%)": 100 * spells["driver_loss"]}
    )


def dropped_sentence(portfolio: Portfolio) -> str:
    dropped = portfolio.book.shared.n_dropped
    if not dropped:
        return "No date was dropped."
    total = count(len(portfolio.analysis.source.prices.frame))
    verb = "was" if dropped == 1 else "were"
    return f"{count(dropped)} of the file's {total} dates {verb} dropped."


def dropped_table(portfolio: Portfolio) -> Table:
    headings = {"first": "From", "last": "To", "dates": "Dates", "reason": "Why", "assets": "Holdings"}
    caption = "No price is filled in. The return after a short gap runs from the last shared date before it."
    return Table("Dates dropped", portfolio.book.shared.dropped.rename(columns=headings), caption)
