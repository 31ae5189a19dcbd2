"""The worst days and spells for today's holdings, and the dates that were dropped."""

import pandas as pd

from tailscope.portfolio.history import deepest_drawdown, drawdowns, worst_spells
from tailscope_dashboard.analysis.numerals import count
from tailscope_dashboard.analysis.portfolio import Portfolio
from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.charts import portfolio as charts
from tailscope_dashboard.findings.parts import Chart, Table
from tailscope_dashboard.findings.tables import cell_text

SHARES = Units("loss", "%")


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
