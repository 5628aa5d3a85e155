"""The fit against the parameters that its simulated history was drawn from."""

from dataclasses import replace

import numpy as np
import pytest

from engine.base.clock import DAY, WEEK
from engine.carrier.tables import CargoClass, Demand
from engine.forecast.fit import fit_all, fit_forecast
from engine.forecast.requests import Request
from engine.forecast.result import WEEKS_AHEAD, TooLittleHistory
from tests.support.carriers import NOW, three_ports
from tests.support.histories import pattern, simulate

CLASSES = (
    CargoClass("standard", lead_days=8, cancel_share=0.08, order_size=2, elasticity=1.5),
    CargoClass("saver", lead_days=21, cancel_share=0.25, order_size=4, elasticity=3),
)
TRUTH = three_ports(
    classes=CLASSES,
    demand=[
        Demand(lane[0], lane[1], "22G1", name, containers, rate)
        for lane, containers in (("AB", 300), ("BA", 150), ("AC", 90))
        for name, rate in (("standard", 1000), ("saver", 700))
    ],
)
SMALL = replace(TRUTH, demand=TRUTH.demand[:1])  # 150 requests a week
AB = ("A", "B", "22G1", "standard")
MIDWEEKS = NOW + WEEK * (np.arange(WEEKS_AHEAD) + 0.5)


def fit(requests, now=NOW):
    return fit_forecast(requests, replace(TRUTH, demand=()), now)


def product(forecast, wanted=AB):
    return next(each for each in forecast.products if each.product == wanted)


def pace(forecast, wanted=AB):
    return np.mean(product(forecast, wanted).containers[:8])


@pytest.fixture(scope="module")
def year():
    factor = pattern(NOW, trend=0.2, season=0.2)
    requests = simulate(TRUTH, NOW, 1, factor=factor, refused=0.3, retried=0.5, quoted=0.6)
    return fit_forecast(requests, TRUTH, NOW), factor(MIDWEEKS)


@pytest.fixture(scope="module")
def steady():
    return simulate(SMALL, NOW, 2, weeks=20)


def test_a_year_recovers_each_class(year):
    for fitted, true in zip(year[0].classes, CLASSES, strict=True):
        assert fitted.lead_days == pytest.approx(true.lead_days, rel=0.04)
        assert fitted.order_size == pytest.approx(true.order_size, rel=0.03)
        assert fitted.cancel_share == pytest.approx(true.cancel_share, abs=0.015)
        assert fitted.elasticity == pytest.approx(true.elasticity, rel=0.15)
        weeks = np.arange(1, len(fitted.booking_curve))
        assert fitted.booking_curve[1:] == pytest.approx(np.exp((0.5 - 7 * weeks) / true.lead_days), abs=0.02)


def test_a_year_recovers_each_product_although_three_in_ten_were_refused(year):
    forecast, factor = year
    for row in TRUTH.demand:
        fitted = product(forecast, (row.origin, row.destination, row.equipment, row.cargo_class))
        assert sum(fitted.containers[:8]) == pytest.approx(row.containers * factor[:8].sum(), rel=0.1)
        assert fitted.rate == pytest.approx(row.rate, rel=0.03)


def test_the_back_test_beats_the_naive_forecast(year):
    backtest = year[0].summary["backtest"]
    assert backtest["weeks"] == 12
    assert backtest["error"] < 0.8 * backtest["naive_error"]
    assert abs(backtest["bias"]) < 0.03


def test_the_back_test_cannot_see_a_change_that_came_later():
    """Volume triples for the last 4 of the 12 weeks scored, so 8 parts in 20 come as a surprise."""
    sudden = replace(SMALL, classes=(replace(CLASSES[0], lead_days=1),))
    requests = simulate(sudden, NOW, 3, weeks=30, factor=lambda time: 1 + 2 * (time > NOW - 4 * WEEK))
    backtest = fit(requests).summary["backtest"]
    assert backtest["bias"] == pytest.approx(-8 / 20, abs=0.05)
    assert backtest["naive_error"] == pytest.approx(8 / 20 + 0.03, abs=0.05)


def test_two_years_tell_trend_from_season():
    summary = fit(simulate(TRUTH, NOW, 4, weeks=104, factor=pattern(NOW, trend=0.3, season=0.25))).summary
    assert summary["trend_per_year"] == pytest.approx(0.3, abs=0.06)
    assert summary["season"] == pytest.approx(pattern(NOW, season=0.25)(MIDWEEKS), abs=0.06)


def test_weeks_not_yet_fully_requested_are_no_slump():
    """The remainder is the closed form for exponential leads: m/7 (e^(-7w/m) - e^(-7(w+1)/m)) is in hand."""
    saver = replace(TRUTH, demand=[replace(TRUTH.demand[1], containers=1200)])
    fitted = product(fit(simulate(saver, NOW, 5, weeks=12)), (*AB[:3], "saver"))
    assert fitted.containers[:8] == pytest.approx([1200] * 8, rel=0.08)
    in_hand = -3 * np.diff(np.exp(-np.arange(9) / 3))
    assert fitted.remaining[:8] == pytest.approx(1200 * (1 - in_hand), rel=0.12)


def test_leads_need_not_be_exponential(steady):
    """All book 21 days ahead, so the next three weeks are complete and later ones have nothing."""
    fitted = product(fit([request._replace(ready=request.requested + 21 * DAY) for request in steady]))
    assert fitted.remaining[:3] == [0, 0, 0]
    assert fitted.remaining[3:8] == pytest.approx([300] * 5, rel=0.08)


def live(request):
    return request._replace(live=True)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda rows: [row for row in rows if NOW - 14 * WEEK <= row.ready < NOW],
        lambda rows: [row for row in rows if row.requested < NOW - 5 * WEEK],
        lambda rows: [row for row in rows if not NOW - 7 * WEEK < row.requested < NOW - 3 * WEEK],
        lambda rows: [*rows, rows[0]._replace(requested=NOW - 700 * DAY, ready=NOW - 690 * DAY)],
        lambda rows: [*rows, rows[0]._replace(ready=NOW + 9000 * DAY, reference=None)],
        lambda rows: [
            r._replace(requested=r.requested // DAY * DAY, ready=r.ready // DAY * DAY) for r in rows
        ],
        lambda rows: [
            live(row) if row.requested >= NOW - 3 * WEEK else row
            for row in rows
            if row.requested >= NOW - 3 * WEEK or row.ready < NOW - 3 * WEEK
        ],
        lambda rows: [
            row if row.requested < NOW - 4 * WEEK else live(row)
            for n, row in enumerate(rows)
            if row.requested < NOW - 4 * WEEK or n % 50 == 0
        ],
    ],
    ids=["cut by ready", "old", "gap", "stray past", "stray future", "dates", "export then live", "trickle"],
)
def test_holes_in_the_records_are_not_a_lack_of_demand(steady, spoil):
    forecast = fit(spoil(steady))
    assert pace(forecast) == pytest.approx(300, rel=0.08)
    assert forecast.classes[0].lead_days == pytest.approx(8, rel=0.08)


def test_a_rush_of_bookings_raises_the_rest_of_that_week_alone():
    requests = simulate(SMALL, NOW, 6, shock=0.3)
    second = [row for row in requests if NOW + WEEK <= row.ready < NOW + 2 * WEEK]
    rush = [row._replace(reference=None) for row in second]
    before, after = product(fit(requests)), product(fit(requests + rush))
    # The gamma posterior, with shape 1 / 0.3^2.
    expected = (0.3**-2 + 2 * len(second)) / (0.3**-2 + len(second))
    assert after.remaining[1] / before.remaining[1] == pytest.approx(expected, rel=0.08)
    assert after.remaining[6] / before.remaining[6] == pytest.approx(1, abs=0.06)


def test_thin_lanes_borrow_the_season_of_the_network():
    factor = pattern(NOW, season=0.4)
    thin = replace(TRUTH, demand=(*SMALL.demand, Demand("C", "A", "22G1", "standard", 1, 500)))
    weekly = product(fit(simulate(thin, NOW, 7, factor=factor)), ("C", "A", "22G1", "standard")).containers
    assert weekly[12] / weekly[0] == pytest.approx(factor(MIDWEEKS[12]) / factor(MIDWEEKS[0]), rel=0.15)


def test_a_new_lane_starts_at_its_own_pace_and_a_closed_one_stops():
    def on_sale(row):
        recent = row.ready > NOW - 10 * WEEK
        return {"AB": True, "BA": recent, "AC": not recent}[row.product[0] + row.product[1]]

    forecast = fit(filter(on_sale, simulate(TRUTH, NOW, 8, weeks=30)))
    assert pace(forecast, ("B", "A", "22G1", "standard")) == pytest.approx(150, rel=0.12)
    assert pace(forecast, ("A", "C", "22G1", "standard")) == 0


def test_a_rare_lane_is_not_closed_by_a_long_wait():
    requests, rare = simulate(SMALL, NOW, 9), ("C", "A", "22G1", "standard")
    early = [row for row in requests if NOW - 50 * WEEK < row.ready < NOW - 49 * WEEK][:3]
    assert pace(fit(requests + [row._replace(product=rare) for row in early]), rare) > 0.02


def test_customers_are_trusted_as_far_as_their_bookings_go(steady):
    random = np.random.default_rng(0)
    shares = {f"C{n}": 0.4 if n < 2 else 0.05 for n in range(10)}
    requests = [
        row._replace(customer=name, outcome="no_show" if random.random() < shares[name] else "accepted")
        for row, name in zip(steady, random.choice(list(shares), len(steady)).tolist(), strict=True)
    ]
    early = min(requests, key=lambda row: abs(row.ready - (NOW - 10 * WEEK)))
    requests.append(early._replace(customer="once", outcome="cancelled", reference=None))
    fitted = {each.customer: each.cancel_share for each in fit(requests).customers}
    assert 0.12 < fitted.pop("once") < 0.4
    assert fitted == pytest.approx(shares, abs=0.07)


def test_without_lost_quotes_there_is_no_elasticity(steady):
    assert [each.elasticity for each in fit(steady).classes] == [None, None]


def test_two_prices_give_the_closed_form(steady):
    """Half buy at the rate and a quarter at 1.25 times it, so the logistic slope is ln 3 / ln 1.25."""
    answers = [(1000, "accepted"), (1000, "lost")] * 2 + [(1250, "accepted")] + [(1250, "lost")] * 3
    quotes = [
        Request(NOW - 7 * DAY + 200 * n, NOW, AB, 1, outcome, price, quoted=price, own_price=True)
        for n, (price, outcome) in enumerate(answers * 300)
    ]
    market, forecast, _ = fit_all(steady + quotes, SMALL, NOW)
    response, rate = market.rates.responses["standard"], product(forecast).rate
    won = response.won_at_market * response.volume(np.array([1000, 1250]) / rate)
    assert won == pytest.approx([1 / 2, 1 / 4], abs=0.01)
    assert forecast.classes[0].quotes == 2400
    assert forecast.classes[0].elasticity == pytest.approx(np.log(3) / np.log(1.25) / 2, rel=0.05)


def test_a_stray_rate_barely_moves_the_list_price(steady):
    stray = max(steady, key=lambda row: row.requested)._replace(rate=1e8, reference=None)
    assert product(fit([*steady, stray])).rate == pytest.approx(1000, rel=0.01)


def test_unknown_codes_are_left_out_and_a_blank_class_is_the_default(steady):
    retired = [row._replace(product=("Z", *AB[1:])) for row in steady[:100]]
    forecast = fit([row._replace(product=(*AB[:3], "")) for row in steady] + retired)
    assert [each.product for each in forecast.products] == [AB]
    assert forecast.summary["left_out"] == fit(steady).summary["left_out"] + 100


@pytest.mark.parametrize("days", [0, 1, 27])
def test_a_short_history_is_refused_with_what_is_needed(steady, days):
    with pytest.raises(TooLittleHistory, match=f"30 requests over 28 days; .* over {days} day"):
        fit([row for row in steady if row.requested >= NOW - days * DAY])


@pytest.mark.parametrize("seed", range(25))
def test_ragged_histories_give_sane_figures_or_a_refusal(seed):
    random = np.random.default_rng(seed)
    count, days = int(random.integers(30, 400)), int(random.integers(30, 500))
    now = NOW + int(random.integers(0, WEEK))
    requests = [
        Request(
            asked := now - int(random.random() ** (1 + seed % 3) * days * DAY),
            asked + int(random.normal(10, 20) * DAY),
            (*random.permutation(list("ABC"))[:2].tolist(), "22G1", CLASSES[int(random.random() < 0.1)].name),
            int(random.geometric(0.3)),
            str(random.choice(["accepted", "rejected", "cancelled", "lost"])),
            rate := [None, 0.0, 500.0, 900.0][random.integers(4)],
            customer=f"C{random.integers(5)}",
            quoted=rate,
            live=bool(seed % 2),
        )
        for _ in range(count)
    ]
    try:
        forecast = fit(requests, now)
    except TooLittleHistory:
        assert count < 60 or days < 60
        return
    weekly = np.array([each.containers for each in forecast.products])
    remaining = np.array([each.remaining for each in forecast.products])
    assert (remaining >= 0).all() and (remaining <= weekly + 1e-3).all()
    assert 0 < weekly.sum(axis=0).max() < sum(row.containers for row in requests)
    assert all(each.order_size >= 1 and 0 <= each.lead_days <= 182 for each in forecast.classes)
