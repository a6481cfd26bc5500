// The work of crates/finance/examples/bond_measures.rs, by QuantLib. Each bond is built once.

#include <ql/instruments/bonds/fixedratebond.hpp>
#include <ql/pricingengines/bond/bondfunctions.hpp>
#include <ql/settings.hpp>
#include <ql/time/calendars/nullcalendar.hpp>
#include <ql/time/daycounters/actualactual.hpp>
#include <ql/time/schedule.hpp>

#include <cstdio>

using namespace QuantLib;

int main() {
    const Date firstDay(2, January, 2024);
    Settings::instance().evaluationDate() = firstDay;
    const ActualActual dayCount(ActualActual::ISMA);
    double accrued = 0, yields = 0, durations = 0, convexities = 0;
    for (int number = 0; number < 1000; ++number) {
        const auto month = Month(1 + number % 12);
        const Frequency frequency = number % 2 == 0 ? Annual : Semiannual;
        const Schedule schedule(Date(15, month, 2022), Date(15, month, 2026 + number % 30), Period(frequency),
                                NullCalendar(), Unadjusted, Unadjusted, DateGeneration::Backward, false);
        const FixedRateBond bond(0, 100.0, schedule, {(100 + 25 * (number % 20)) / 1e4}, dayCount, Unadjusted);
        Rate yield = 0.03;
        for (int day = 0; day < 20; ++day) {
            const Date settlement = firstDay + day;
            const Real price = 90 + (number + day) % 20;
            // The day before's yield is the first guess.
            yield = BondFunctions::yield(bond, price, dayCount, Compounded, frequency, settlement, 1e-10, 100, yield);
            const InterestRate rate(yield, dayCount, Compounded, frequency);
            accrued += BondFunctions::accruedAmount(bond, settlement);
            yields += 100 * yield;
            durations += BondFunctions::duration(bond, rate, Duration::Modified, settlement);
            convexities += BondFunctions::convexity(bond, rate, settlement);
        }
    }
    std::printf("%.3f %.3f %.3f %.3f\n", accrued, yields, durations, convexities);
}
