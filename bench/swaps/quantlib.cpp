// The 45 swap indices by QuantLib: reads rates as CSV on stdin, and writes index,date,level.
//
// Each par swap is given to the bootstrap as a bond priced at 100. That is the same curve as from swap helpers, and
// quicker, since no floating leg is built.

#include <ql/cashflows/cashflows.hpp>
#include <ql/cashflows/fixedratecoupon.hpp>
#include <ql/termstructures/yield/bondhelpers.hpp>
#include <ql/termstructures/yield/piecewiseyieldcurve.hpp>
#include <ql/termstructures/yield/ratehelpers.hpp>
#include <ql/time/calendars/unitedkingdom.hpp>
#include <ql/time/calendars/unitedstates.hpp>
#include <ql/time/daycounters/actual360.hpp>
#include <ql/time/daycounters/thirty360.hpp>
#include <ql/utilities/dataparsers.hpp>

#include <cstdio>
#include <iostream>
#include <map>
#include <sstream>

using namespace QuantLib;

const std::vector<int> DEPOSIT_MONTHS{1, 2, 3, 6, 12};
const std::vector<int> SWAP_YEARS{2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 20, 25, 30};
const Calendar LONDON = UnitedKingdom(UnitedKingdom::Settlement);
const DayCounter BOND_BASIS = Thirty360(Thirty360::BondBasis), CASH_BASIS = Actual360();

struct ParSwap {
    Leg fixed;
    double annuity;
};

// One day's curve, and the swaps struck on it.
struct Fixing {
    ext::shared_ptr<YieldTermStructure> curve;
    std::map<int, ParSwap> swaps;
    Date spot, floating_date;
    double floating_amount;
};

Fixing bootstrap(Date today, const std::vector<double>& rates) {
    Fixing fixing;
    Date spot = fixing.spot = LONDON.advance(today, 2, Days);
    Settings::instance().evaluationDate() = spot;
    auto after = [&](int months) { return LONDON.advance(spot, months, Months, ModifiedFollowing); };
    auto growth = [&](int place) { return 1 + rates[place] * CASH_BASIS.yearFraction(spot, after(DEPOSIT_MONTHS[place])); };
    fixing.floating_date = after(3);
    fixing.floating_amount = 100 * growth(2);

    std::vector<ext::shared_ptr<RateHelper>> helpers;
    for (size_t place = 0; place < DEPOSIT_MONTHS.size(); place++)
        helpers.push_back(ext::make_shared<DepositRateHelper>(
            rates[place], DEPOSIT_MONTHS[place] * Months, 0, LONDON, ModifiedFollowing, false, CASH_BASIS));

    std::vector<Date> dates{spot, after(6), after(12)};
    double last_rate = (1 - 1 / growth(4)) / (BOND_BASIS.yearFraction(dates[0], dates[1]) / growth(3) +
                                              BOND_BASIS.yearFraction(dates[1], dates[2]) / growth(4));
    Handle<Quote> par(ext::make_shared<SimpleQuote>(100));
    int last = 2;
    for (size_t place = 0; place < SWAP_YEARS.size(); place++) {
        int quoted = 2 * SWAP_YEARS[place];
        double quote = rates[DEPOSIT_MONTHS.size() + place];
        for (int number = last + 1; number <= quoted; number++) {
            double rate = last_rate + (quote - last_rate) * (number - last) / (quoted - last);
            dates.push_back(after(6 * number));
            auto bond = ext::make_shared<FixedRateBond>(0, 100, Schedule(dates), std::vector<Rate>{rate}, BOND_BASIS, Unadjusted);
            helpers.push_back(ext::make_shared<BondHelper>(par, bond, Bond::Price::Dirty));
            if (number % 2 == 0) fixing.swaps[number / 2].fixed = bond->cashflows();
        }
        last = quoted, last_rate = quote;
    }
    fixing.curve = ext::make_shared<PiecewiseYieldCurve<Discount, LogLinear>>(spot, helpers, CASH_BASIS);
    for (int years : {2, 3, 5, 10, 30})
        fixing.swaps[years].annuity = CashFlows::bps(fixing.swaps[years].fixed, *fixing.curve, false, spot, spot);
    return fixing;
}

int main() {
    // The tenor received comes first.
    std::vector<std::pair<std::string, std::vector<int>>> indices;
    auto name = [](std::vector<int> tenors) {
        std::string code = "MTIRSUSD";
        for (int years : tenors) code += (years == tenors[0] ? "" : "x") + std::to_string(years);
        return code;
    };
    for (int years = 2; years <= 30; years++) indices.push_back({name({years}), {years}});
    for (int a : {2, 3, 5, 10})
        for (int b : {3, 5, 10, 30})
            if (a < b) indices.push_back({name({a, b}), {b, a}});
    for (std::vector<int> t : {std::vector{2, 3, 5}, {2, 5, 10}, {2, 10, 30}, {3, 5, 10}, {3, 10, 30}, {5, 10, 30}})
        indices.push_back({name(t), {t[1], t[0], t[2]}});

    std::vector<double> levels(indices.size(), 100);
    Calendar new_york = UnitedStates(UnitedStates::FederalReserve);
    Fixing held;
    std::puts("index,date,level");
    for (std::string line, day, cell; std::getline(std::cin, line);) {
        std::istringstream cells(line);
        std::getline(cells, day, ',');
        if (!new_york.isBusinessDay(DateParser::parseISO(day))) continue;
        std::vector<double> rates;
        while (std::getline(cells, cell, ',')) rates.push_back(std::stod(cell) / 100);

        // Frees yesterday's helpers, which would otherwise be told of the new date.
        held.curve.reset();
        Fixing today = bootstrap(DateParser::parseISO(day), rates);
        std::map<int, double> values;
        for (auto& [years, swap] : held.swaps)
            values[years] = CashFlows::npv(swap.fixed, *today.curve, false, today.spot, today.spot) -
                            held.floating_amount * today.curve->discount(held.floating_date);
        for (size_t place = 0; place < indices.size(); place++) {
            auto& [code, tenors] = indices[place];
            for (size_t leg = 0; leg < tenors.size() && !values.empty(); leg++) {
                double matching = leg ? 25.0 / (tenors.size() - 1) * held.swaps[tenors[0]].annuity / held.swaps[tenors[leg]].annuity : 0;
                levels[place] += (leg ? -std::round(2 * matching) / 50 : 1) * values[tenors[leg]];
            }
            std::printf("%s,%s,%.12f\n", code.c_str(), day.c_str(), levels[place]);
        }
        held = std::move(today);
    }
}
