namespace Kalmar;

/// <summary>Picks out the parts of equations that bend with the states.</summary>
internal static class Terms
{
    /// <summary>What is left of an expression without the terms that are linear in the states.</summary>
    public static Expression Bent(Expression expression) => new LinearForm(expression, Operation.State).Rest;

    /// <summary>The summands that are not linear in the states, each with its sign.</summary>
    public static IEnumerable<Expression> Of(Expression expression) => Summands(Bent(expression)).Where(term => term.Has(Operation.State));

    /// <summary>A term as the user wrote it.</summary>
    public static string Text(Expression term) =>
        term.Source.IsEmpty
            ? term.Operands.Select(operand => operand.Expression).Where(part => part.Has(Operation.State)).Select(Text).FirstOrDefault("")
            : term.Source.ToString();

    /// <summary>Whether a step can hold a jump of a rate or a pulse in time, which only a search for switches is sure to find.</summary>
    public static bool HaveJumps(Equations equations)
    {
        bool IsRamp(int symbol) => equations.IsInput(symbol) && equations.Inputs[symbol - equations.Parameters.Length].IsLinear;

        bool Jumps(Expression part) =>
            part.Operation switch
            {
                Operation.Sign or Operation.Floor or Operation.Less or Operation.AtMost or Operation.Equal => part.Moves
                    || part.Uses(IsRamp),
                Operation.Abs or Operation.Min or Operation.Max or Operation.Segment => part.Has(Operation.Time) || part.Uses(IsRamp),
                _ => false,
            };

        return Flowing(equations).SelectMany(row => equations.Coefficients(row).Append(row.Drift)).SelectMany(Parts).Any(Jumps);
    }

    /// <summary>The rows that a step integrates: the states' rates, then what each sensor with a window reads.</summary>
    public static LinearRow[] Flowing(Equations equations) =>
        [.. equations.States.Select(state => state.Rate), .. Integrating(equations).Select(sensor => equations.Sensors[sensor].Reads)];

    public static int[] Integrating(Equations equations) => [.. Enumerable.Range(0, equations.Sensors.Length).Where(equations.Integrates)];

    /// <summary>Each part of an expression once, the inner ones first.</summary>
    public static IEnumerable<Expression> Parts(Expression whole) => Parts(whole, entersBranches: true);

    public static IEnumerable<Expression> Parts(Expression whole, bool entersBranches)
    {
        (HashSet<Expression> seen, List<Expression> parts) = ([], []);
        Visit(whole);
        return parts;

        void Visit(Expression part)
        {
            if (!seen.Add(part))
                return;
            foreach (Operand operand in part.Operands.Take(part.Operation == Operation.If && !entersBranches ? 1 : int.MaxValue))
                Visit(operand.Expression);
            parts.Add(part);
        }
    }

    private static IEnumerable<Expression> Summands(Expression sum) =>
        sum.Operation == Operation.Sum
            ? sum.Operands.SelectMany(operand => Summands(operand.Expression).Select(term => operand.Inverted ? -term : term))
            : [sum];
}
