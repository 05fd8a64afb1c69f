namespace Kalmar;

/// <summary>Finds out why nonlinear equations gave no number, and says so with the term and the remedy.</summary>
internal static class Faults
{
    // Beyond this a state is running away, whatever term is the first to overflow.
    private const double Huge = 1e100;

    public static NoAnswerException TooManySteps(Equations equations, double length, double elapsed, bool hasSwitches) =>
        new(
            $"the limit of {Words.Count(Limits.StepsBetweenInstants, "step")} between two rows took the path only {Words.Number(elapsed, 3)} of the {Words.Number(length, 3)} that lie between them: it {(hasSwitches ? "switches or " : "")}swings too fast for so long a time. Check the parameters and the unit of time, or add rows in between. If it comes to rest where a rate has no one value, as vx/hypot(vx, vy) has none, soften that: hypot(vx, vy, 0.001).",
            equations.File
        );

    /// <summary>The fault of a path that could go no further from these values.</summary>
    public static NoAnswerException OfPath<T>(
        Equations equations,
        T[] symbols,
        ReadOnlySpan<double> drives,
        double elapsed,
        double step,
        T[] values,
        T[] rates
    )
        where T : unmanaged, IScalar<T>
    {
        double[] now = drives.ToArray();
        equations.MoveOn(now, elapsed);
        int count = equations.States.Length;
        var walls = new Walls<T>(equations, symbols);
        string when = elapsed > 0 ? $", {Words.Number(elapsed, 3)} into the step" : "";

        // The fault may lie at the values themselves, or a few of the shortest steps ahead.
        foreach (double ahead in (double[])[0, 4 * step, 1e3 * step])
        {
            double[] states =
            [
                .. Enumerable.Range(0, count).Select(k => walls.Inside(k, ahead == 0 ? values[k] : values[k] + rates[k] * ahead).Value),
            ];
            double[] later = [.. now];
            equations.MoveOn(later, ahead);
            if (!states.All(state => Math.Abs(state) < Huge))
                break;
            var point = new Point(equations, Plain(symbols), [.. later.Take(equations.Inputs.Length), later.LastOrDefault()], states, when);
            IEnumerable<NoAnswerException?> faults = equations
                .States.Select(state => point.OfRow(state.Rate, $"the rate of {state.Name}", state.Line))
                .Concat(
                    equations
                        .Sensors.Where((_, j) => equations.Integrates(j))
                        .Select(sensor => point.OfRow(sensor.Reads, $"what {sensor.Name} reads", sensor.Line))
                );
            if (faults.FirstOrDefault(fault => fault is not null) is { } found)
                return found;
        }

        double Speed(int k) =>
            double.IsFinite(rates[k].Value) ? Math.Abs(rates[k].Value) / (Math.Abs(values[k].Value) + double.Epsilon) : double.MaxValue;
        int fastest = Enumerable
            .Range(0, count)
            .OrderByDescending(k => Math.Abs(values[k].Value) < Huge ? Speed(k) : double.PositiveInfinity)
            .FirstOrDefault();
        if (count == 0)
            return new($"what a sensor reads changes too fast to follow{when}.", equations.File);
        CompiledState culprit = equations.States[fastest];
        bool isSpread = !Spans.AreFinite<T>(rates) || values.Skip(count).Any(value => !(Math.Abs(value.Value) < Huge * Huge));
        return new(
            Speed(fastest) * step < 1e-6 && Math.Abs(values[fastest].Value) < Huge && isSpread
                    ? $"the states' variance overflows{when}: an unstable mode grows beyond what a number can hold. Check the signs in the rates, and the parameters."
                : values[fastest].Value * rates[fastest].Value <= 0 || elapsed < step * Limits.StepsBetweenInstants
                    ? $"{culprit.Name} cannot be followed past {Words.Number(values[fastest].Value, 3)}{when}: its rate or its slope is as good as infinite there. Start it a little off that value, or soften the term, as in sqrt(x + 1e-9)."
                : $"{culprit.Name} runs away{when}: it is {Words.Number(values[fastest].Value, 3)} and its rate is {Words.Number(rates[fastest].Value, 3)}. Check the signs in its rate and the parameters, or give it a min or a max.",
            equations.File,
            culprit.Line
        );
    }

    public static double[] Plain<T>(ReadOnlySpan<T> numbers)
        where T : unmanaged, IScalar<T>
    {
        var values = new double[numbers.Length];
        for (int i = 0; i < values.Length; i++)
            values[i] = numbers[i].Value;
        return values;
    }

    /// <summary>Values for everything that an expression can use.</summary>
    /// <param name="equations">The model.</param>
    /// <param name="parameters">Its symbols, of which the parameters count.</param>
    /// <param name="signals">The inputs, and last the time.</param>
    /// <param name="states">The states.</param>
    /// <param name="when">Words for where in a step this is.</param>
    internal sealed class Point(Equations equations, double[] parameters, double[] signals, double[] states, string when = "")
    {
        private readonly Real[] symbols =
        [
            .. parameters.Take(equations.Parameters.Length).Concat(signals.Take(equations.Inputs.Length)).Select(Real.From),
        ];

        public NoAnswerException? OfRow(LinearRow row, string subject, int line) =>
            Of(row.Drift, subject, line)
            ?? row.Sources.Select(term => Of(term.Coefficient, subject, line) ?? OfIntensity(equations.Sources[term.Index]))
                .FirstOrDefault(fault => fault is not null);

        public NoAnswerException? OfIntensity(WhiteSource source) =>
            Of(source.Intensity, $"the intensity of {source.Name}", source.Line, mayBeNegative: false);

        /// <summary>The fault of an expression that has no finite value here, or null.</summary>
        public NoAnswerException? Of(Expression expression, string subject, int line, bool mayBeNegative = true)
        {
            double value = Value(expression);
            if (double.IsFinite(value))
                return mayBeNegative || value >= 0 ? null : Fault(expression, $"{subject} is negative", line);
            Expression term = expression,
                named = expression;
            while (Operands(term).FirstOrDefault(operand => !double.IsFinite(Value(operand))) is { } inner)
                (term, named) = (inner, inner.Source.IsEmpty ? named : inner);
            return Fault(
                named,
                $"{(named.Source.IsEmpty ? "" : $"{Words.Quote(named.Source.Span)} in ")}{subject} {(double.IsNaN(Value(term)) ? "has no value" : "is infinite")}",
                line
            );
        }

        private double Value(Expression expression) => expression.At(states, signals.LastOrDefault()).Evaluate<Real>(symbols).Value;

        private IEnumerable<Expression> Operands(Expression term) =>
            term.Operation is Operation.If or Operation.Pick && term.Chosen(Value(term.Operands[0].Expression)) is { } chosen
                ? [chosen]
                : term.Operands.Select(operand => operand.Expression);

        private NoAnswerException Fault(Expression term, string what, int line)
        {
            int[] used = [.. term.Indexes(Operation.State)];
            string[] causes =
            [
                .. used.Select(state => $"{equations.States[state].Name} = {Words.Number(states[state], 3)}"),
                .. term.Indexes(Operation.Symbol)
                    .Select(symbol =>
                        $"{(equations.IsInput(symbol) ? equations.Inputs[symbol - equations.Parameters.Length].Name : equations.Parameters[symbol].Name)} = {Words.Number(symbols[symbol].Value)}"
                    ),
                .. term.Has(Operation.Time) ? [$"time = {Words.Number(signals[^1])}"] : (string[])[],
            ];
            string remedy =
                used is [var first, ..] && !equations.States[first].IsBounded && states[first] != 0
                    ? $"If {equations.States[first].Name} cannot go there, give it a bound, such as min = 0."
                    : "Keep the term within its domain with a bound, max or if.";
            return new($"{what}{(causes.Length > 0 ? $" when {Words.List(causes)}" : "")}{when}. {remedy}", equations.File, line);
        }
    }
}
