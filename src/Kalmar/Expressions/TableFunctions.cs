namespace Kalmar;

/// <summary>A table as an expression: find the segment that an argument lies in, then pick that segment's polynomial.</summary>
internal static class TableFunctions
{
    /// <summary>Straight lines between ascending points, and beyond the ends.</summary>
    public static Function Linear(double[] at, Expression[] values) => Piecewise(at[1..^1], at[..^1], [values[..^1], Secants(at, values)]);

    /// <summary>The monotone cubic of Fritsch and Butland (1984), with the end slopes of Moler's pchip, and straight beyond the ends.</summary>
    public static Function Cubic(double[] at, Expression[] values)
    {
        if (at.Length == 2)
            return Linear(at, values);
        double[] widths = [.. at.Zip(at.Skip(1), (left, right) => right - left)];
        Expression[] secants = Secants(at, values);
        Expression[] slopes =
        [
            EndSlope(widths[0], widths[1], secants[0], secants[1]),
            .. Enumerable.Range(1, at.Length - 2).Select(k => InnerSlope(widths[k - 1], widths[k], secants[k - 1], secants[k])),
            EndSlope(widths[^1], widths[^2], secants[^1], secants[^2]),
        ];

        // Hermite's cubic in powers of the distance from a segment's left end.
        IEnumerable<Expression> squares = secants.Select(
                (secant, k) => ((Of(3) * secant - Of(2) * slopes[k] - slopes[k + 1]) / Of(widths[k])).Folded()
            ),
            cubes = secants.Select((secant, k) => ((slopes[k] + slopes[k + 1] - Of(2) * secant) / Of(widths[k] * widths[k])).Folded());
        return Piecewise(
            at,
            [at[0], .. at],
            [
                [values[0], .. values],
                [slopes[0], .. slopes],
                [Expression.Zero, .. squares, Expression.Zero],
                [Expression.Zero, .. cubes, Expression.Zero],
            ]
        );
    }

    /// <summary>Straight in each of two arguments, with a row of values for each point of the first.</summary>
    public static Function Bilinear(double[] first, double[] second, Expression[][] rows)
    {
        // Within a cell: corner + across·dy + (down + twist·dy)·dx
        Expression[][] across = [.. rows.Select(row => Secants(second, row))];
        Expression[] ByCell(Expression[][] grid) => [.. grid.Take(first.Length - 1).SelectMany(row => row.Take(second.Length - 1))];
        Expression[][] Down(Expression[][] grid) =>
            [
                .. grid.Skip(1)
                    .Select((row, i) => row.Select((value, j) => ((value - grid[i][j]) / Of(first[i + 1] - first[i])).Folded()).ToArray()),
            ];
        Expression[][] parts = [ByCell(rows), ByCell(across), ByCell(Down(rows)), ByCell(Down(across))];
        return new(2, (of, text) =>
        {
            (Expression row, Expression dx) = Locate(of[0], first[1..^1], first[..^1]);
            (Expression column, Expression dy) = Locate(of[1], second[1..^1], second[..^1]);
            Expression cell = row * Of(second.Length - 1) + column;
            return Whole(
                Pick(cell, parts[0]) + Pick(cell, parts[1]) * dy + (Pick(cell, parts[2]) + Pick(cell, parts[3]) * dy) * dx,
                cell,
                text
            );
        });
    }

    private static Expression Of(double number) => Expression.Of(number);

    private static Expression Pick(Expression segment, IEnumerable<Expression> entries) =>
        Expression.Call(Operation.Pick, [segment, .. entries]);

    private static Expression IfPositive(Expression test, Expression ifSo, Expression otherwise) =>
        Expression.Call(Operation.If, Expression.Call(Operation.Less, Expression.Zero, test), ifSo, otherwise).Folded();

    // A call stays one term, so that messages quote it and not the arithmetic inside it.
    private static Expression Whole(Expression value, Expression segment, ReadOnlyMemory<char> text) =>
        Expression.Call(Operation.If, Expression.Call(Operation.AtMost, Expression.Zero, segment), value, Expression.Zero).Quoting(text);

    private static (Expression Segment, Expression Distance) Locate(Expression x, double[] edges, double[] origins)
    {
        var segment = new Expression(Operation.Segment, [new(x)]) { Edges = edges };
        return (segment, x - Pick(segment, origins.Select(Of)));
    }

    private static Function Piecewise(double[] edges, double[] origins, Expression[][] powers) => new(1, (of, text) =>
        {
            (Expression segment, Expression distance) = Locate(of[0], edges, origins);
            return Whole(
                powers.Reverse().Select(power => Pick(segment, power)).Aggregate((higher, lower) => lower + distance * higher),
                segment,
                text
            );
        });

    private static Expression[] Secants(double[] at, Expression[] values) =>
        [.. Enumerable.Range(0, at.Length - 1).Select(k => ((values[k + 1] - values[k]) / Of(at[k + 1] - at[k])).Folded())];

    // A weighted harmonic mean of the two secants, and flat at a peak or a valley.
    private static Expression InnerSlope(double leftWidth, double rightWidth, Expression left, Expression right) =>
        IfPositive(
            left * right,
            Of(3 * (leftWidth + rightWidth)) / (Of(2 * rightWidth + leftWidth) / left + Of(rightWidth + 2 * leftWidth) / right),
            Expression.Zero
        );

    // The slope of the parabola through the last three points, cut back where it would overshoot.
    private static Expression EndSlope(double outerWidth, double innerWidth, Expression outer, Expression inner)
    {
        Expression slope = ((Of(2 * outerWidth + innerWidth) * outer - Of(outerWidth) * inner) / Of(outerWidth + innerWidth)).Folded(),
            steepest = Of(3) * outer;
        return IfPositive(slope * outer, IfPositive(slope * slope - steepest * steepest, steepest, slope), Expression.Zero);
    }
}
