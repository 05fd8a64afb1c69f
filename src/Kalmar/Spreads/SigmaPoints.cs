namespace Kalmar;

/// <summary>How a term differs, over its sigma points, from its tangent at the mean.</summary>
/// <param name="Shift">Its mean, less its value at the mean.</param>
/// <param name="Slopes">By state of the points, its slope across them, less the tangent's.</param>
/// <param name="Tilt">The variance of that change of slope.</param>
/// <param name="Scatter">The variance that no slope explains.</param>
internal sealed record Bend(Node Shift, Node[] Slopes, Node Tilt, Node Scatter);

/// <summary>
/// Sigma points over some states, as operations of a program: the mean, and √3 sd to either side along each column of P = L·D·Lᵀ.
/// These are the central differences of Nørgaard, Poulsen and Ravn (2000), whose variances are sums of squares and so never negative.
/// </summary>
internal sealed class SigmaPoints
{
    // Points at √3 sd match a Gaussian's fourth moment.
    private const double SquaredReach = 3;

    // A column with less than this share of its state's variance is rounding, and gets no points.
    private const double Singular = 1e-12;

    // A difference below this share of the values that made it is rounding.
    private const double Rounding = 1e-14;

    // A point goes at most this share of the way to a wall, a pole or the edge of a domain.
    private const double MostOfRoom = 0.9;

    // And it turns an angle by at most this, well short of where the slope across the points would change its sign.
    private const double MostTurn = 2;

    // The variance of products takes points for each pair of columns, so only up to this many.
    private const int MostPaired = 8;

    private readonly Frame frame;
    private readonly Node[] means;
    private readonly Node[] variances;

    /// <param name="frame">The program.</param>
    /// <param name="means">The means of all states, within their bounds.</param>
    /// <param name="covariance">Gives the covariance of two states.</param>
    /// <param name="states">The states to spread.</param>
    /// <param name="terms">The expressions that must have a value at each point.</param>
    public SigmaPoints(Frame frame, Node[] means, Func<int, int, Node> covariance, int[] states, IEnumerable<Expression> terms)
    {
        (this.frame, this.means, States, variances) = (frame, means, states, new Node[states.Length]);
        (Columns, Lengths) = (new Node[states.Length][], new Node[states.Length]);
        (Expression Part, Edge Kind)[] edges = [.. Walls().Concat(terms.SelectMany(Edges))];
        for (int k = 0; k < states.Length; k++)
        {
            Factor(k, covariance);
            Node squaredLength = Frame.Size(variances[k]) * Number(SquaredReach);
            Lengths[k] = squaredLength.Apply(Operation.Sqrt, squaredLength);
            foreach ((Expression part, Edge kind) in edges)
                Lengths[k] *= ShareWithin(k, part, kind);
        }
    }

    private enum Edge
    {
        StaysPositive,
        KeepsSign,
        IsAngle,
    }

    public int[] States { get; }

    /// <summary>The columns of L, which is lower triangular with ones on its diagonal.</summary>
    public Node[][] Columns { get; }

    /// <summary>How many times its column each pair of points lies from the mean.</summary>
    public Node[] Lengths { get; }

    private IEnumerable<int> All => Enumerable.Range(0, States.Length);

    /// <summary>How a term bends across the points. Where a point has no value after all, the tangent stands.</summary>
    /// <param name="term">The term.</param>
    /// <param name="turn">The length of a full turn if the term is an angle, or 0.</param>
    public Bend BendOf(Expression term, double turn = 0)
    {
        Node centre = At().Lower(term);
        Node[] tangent = [.. States.Select(state => frame.Builder.Slopes([centre], means[state])[0])];

        Node Rise(params (int, double)[] moves)
        {
            Node rise = At(moves).Lower(term) - centre;
            return turn > 0 ? rise - Number(turn) * (rise / Number(turn) + Number(0.5)).Apply(Operation.Floor, rise) : rise;
        }

        // Rounding must come out as exactly zero, or an integrator would try to follow it, and without a jump, or it would stumble.
        Node rounding =
            Number(Rounding)
            * frame.Sum(All.SelectMany(k => (Node[])[tangent[k] * means[States[k]], Rise((k, 1))]).Append(centre).Select(Frame.Size));
        Node Clear(Node difference) => difference - difference.Apply(Operation.Min, rounding).Apply(Operation.Max, -rounding);

        Node[] seconds = [.. All.Select(k => Rise((k, 1)) + Rise((k, -1)))],
            tilts =

            [
                .. All.Select(k =>
                    Frame.Finite(
                        Clear((Rise((k, 1)) - Rise((k, -1))) * Number(0.5) - Lengths[k] * frame.Dot(tangent.Zip(Columns[k]))) / Lengths[k]
                    )
                ),
            ];

        // slopes·L = tilts
        Node[] slopes = [.. tilts];
        for (int k = States.Length - 2; k >= 0; k--)
            slopes[k] -= frame.Dot(slopes.Zip(Columns[k]).Skip(k + 1));

        // With H the second derivatives along columns of one sd, the mean gains ½·Σ Hₖₖ and the variance ½·Σ Hⱼₖ².
        Node[] own = [.. seconds.Select(second => Frame.Finite(Clear(second)) * Number(1 / SquaredReach))],
            crossed =

            [
                .. from k in All
                from j in All
                where j < k && States.Length <= MostPaired
                let between = Rise((j, 0.5), (k, 0.5)) + Rise((j, -0.5), (k, -0.5))
                select Frame.Finite(Clear(Number(4) * between - seconds[j] - seconds[k])) * Number(0.5 / SquaredReach),
            ];
        return new(
            frame.Dot(All.Select(k => (Weight(k), Frame.Finite(Clear(seconds[k]))))),
            slopes,
            frame.Dot(All.Select(k => (tilts[k] * tilts[k], variances[k]))),
            frame.Dot(own.Zip(own)) * Number(0.5) + frame.Dot(crossed.Zip(crossed))
        );
    }

    /// <summary>The mean of a variance or a covariance over the points, with no negative weight.</summary>
    public Node MeanOf(Func<Lowering, Node> size)
    {
        Node centre = size(At());
        Node shift = frame.Dot(All.Select(k => (Weight(k), Frame.Finite(size(At((k, 1))) + size(At((k, -1))) - centre - centre))));
        return centre + shift * Number(Math.Min(1, SquaredReach / Math.Max(1, States.Length)));
    }

    private static IEnumerable<(Expression, Edge)> Edges(Expression term) =>
        Terms.Parts(term, entersBranches: false).SelectMany(OwnEdges).Where(edge => edge.Item1.Has(Operation.State));

    private static IEnumerable<(Expression, Edge)> OwnEdges(Expression part) =>
        (part.Operation, part.Operands.FirstOrDefault().Expression) switch
        {
            (Operation.Sqrt or Operation.Log or Operation.Log10, var x) => [(x, Edge.StaysPositive)],
            (Operation.Asin or Operation.Acos, var x) =>
            [
                (Expression.One - x, Edge.StaysPositive),
                (Expression.One + x, Edge.StaysPositive),
            ],
            (Operation.Sin or Operation.Cos, var x) => [(x, Edge.IsAngle)],
            (Operation.Tan, var x) => [(x, Edge.IsAngle), (Expression.Call(Operation.Cos, x), Edge.KeepsSign)],
            (Operation.Product, _) => part
                .Operands.Where(factor => factor.Inverted)
                .Select(divisor => (divisor.Expression, Edge.KeepsSign)),
            (Operation.Power, var x) => part.Operands[1].Expression.Folded()
                is { Operation: Operation.Constant, Number: >= 0 and var power }
            && double.IsInteger(power)
                ? []
                : [(x, Edge.KeepsSign)],
            _ => [],
        };

    private IEnumerable<(Expression Part, Edge Kind)> Walls()
    {
        foreach (int state in States)
        {
            if (frame.Equations.States[state].Min is { } min)
                yield return (Expression.Leaf(Operation.State, state) - min, Edge.StaysPositive);
            if (frame.Equations.States[state].Max is { } max)
                yield return (max - Expression.Leaf(Operation.State, state), Edge.StaysPositive);
        }
    }

    private Node Number(double number) => frame.Builder.Constant(number);

    // Within an integrator's step a variance can be negative. Counting its points against the mean keeps that of a quadratic exact.
    private Node Weight(int k) => variances[k].Apply(Operation.Sign, variances[k]) * Number(0.5 / SquaredReach);

    private void Factor(int k, Func<int, int, Node> covariance)
    {
        Node Left(int i) =>
            covariance(States[i], States[k]) - frame.Dot(All.Take(k).Select(j => (Columns[j][i], Columns[j][k] * variances[j])));

        variances[k] =
            k == 0
                ? Left(k)
                : (Frame.Size(covariance(States[k], States[k])) * Number(Singular))
                    .Apply(Operation.Less, Frame.Size(Left(k)))
                    .Choose(Left(k), frame.Zero);
        Columns[k] = [.. All.Select(i => i <= k ? Number(i == k ? 1 : 0) : Frame.Finite(Left(i) / variances[k]))];
    }

    /// <summary>The share of its length at which a pair of points keeps clear of an edge.</summary>
    private Node ShareWithin(int k, Expression part, Edge kind)
    {
        Node centre = At().Lower(part);
        Node Fall(double side) =>
            (kind, centre - At((k, side)).Lower(part)) switch
            {
                (Edge.IsAngle, var fall) => Frame.Size(fall),
                (Edge.KeepsSign, var fall) => fall * centre.Apply(Operation.Sign, centre),
                (_, var fall) => fall,
            };

        Node room = kind == Edge.IsAngle ? Number(MostTurn) : Frame.Size(centre) * Number(MostOfRoom),
            most = Frame.Finite(Fall(1).Apply(Operation.Max, Fall(-1)));
        return room.Apply(Operation.Less, most).Choose(room / most, Number(1));
    }

    private Lowering At(params (int Column, double Share)[] moves)
    {
        Node[] point = [.. means];
        foreach ((int column, double share) in moves)
        {
            for (int i = column; i < States.Length; i++)
                point[States[i]] += Number(share) * (Lengths[column] * Columns[column][i]);
        }

        return frame.At(point);
    }
}
