namespace Kalmar;

/// <summary>Takes a rate or a sensor's signal apart into its impulses, its white noises, its linear terms and the rest.</summary>
/// <param name="scope">The model's names.</param>
/// <param name="noises">Its noises.</param>
/// <param name="firstInput">The first input's symbol.</param>
internal sealed class RowCompiler(Scope scope, NoiseLowering noises, int firstInput)
{
    public LinearRow Compile(Formula formula, string subject, bool isRate)
    {
        Expression whole = noises.Expand(scope.Parse(formula, subject, SymbolKind.Noise, admitsImpulses: isRate));
        var impulses = new LinearForm(whole, Operation.Symbol, scope.IsImpulse);
        if (impulses.Nonlinear is [var bent, ..])
            throw scope.Error(
                $"{Quote(bent, formula)} in {subject} is not linear in the impulse {bent.Find(scope.IsImpulse)!.Source}. An impulse is an amount, so it can only be added, times a coefficient.",
                formula.Line
            );
        if (impulses.Terms.Select(term => term.Coefficient.Find(Operation.White)).FirstOrDefault(leaf => leaf is not null) is { } shaken)
            throw scope.Error(
                $"an impulse in {subject} is multiplied by the white noise {shaken.Source}, which has no value at an instant. Make that noise \"held\".",
                formula.Line
            );

        whole = whole.Replace(Operation.Symbol, symbol => scope.IsImpulse(symbol.Index) ? Expression.Zero : null);
        var white = new LinearForm(whole, Operation.White);
        if (white.Nonlinear is [var rough, ..])
            throw scope.Error(
                $"{Quote(rough, formula)} in {subject} is not linear in the white noise {rough.Find(Operation.White)!.Source}, and only a multiple of white noise has a meaning. Make that noise \"low-pass\" or \"held\".",
                formula.Line
            );

        return Split(whole.Replace(Operation.White, _ => Expression.Zero), splitsInputs: true) with
        {
            Sources = Checked(white, 0),
            Impulses =
            [
                .. impulses.Terms.Select(term => new Impulse(term.Index - firstInput, Split(term.Coefficient, splitsInputs: false))),
            ],
        };

        LinearRow Split(Expression drift, bool splitsInputs)
        {
            var states = new LinearForm(drift, Operation.State);

            // Inputs that enter linearly leave the matrices constant; any other use stays in the offset.
            var inputs = new LinearForm(states.Rest, Operation.Symbol, symbol => splitsInputs && scope.IsInput(symbol));
            return states.Nonlinear.Count > 0 || drift.Has(Operation.Time)
                ? new(Checked(states, 0), [], [], Require(states.Rest)) { Written = drift }
                : new(Checked(states, 0), [], Checked(inputs, firstInput), Require(inputs.Rest)) { Written = drift };
        }

        Term[] Checked(LinearForm form, int first) =>
            [.. form.Terms.Select(term => new Term(term.Index - first, Require(term.Coefficient)))];

        Expression Require(Expression coefficient)
        {
            if (coefficient.Operation != Operation.Constant)
                scope.Require(coefficient, Rule.Finite, $"a coefficient in {subject}", formula.Line);
            return coefficient;
        }
    }

    private static string Quote(Expression term, Formula whole) => Words.Quote(term.Source.IsEmpty ? whole.Text : term.Source.Span);
}
