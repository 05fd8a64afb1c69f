using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>The states that start stationary. Their distribution is a constant, unless the first inputs or the time decide it.</summary>
internal sealed class StationaryStart
{
    private readonly DeviceModel device;
    private readonly Equations equations;
    private readonly int[] constants;

    public StationaryStart(DeviceModel device, DevicePrograms programs)
    {
        (this.device, equations, States) = (device, device.Equations, device.Starting(StartKind.Stationary));
        (Members, constants) = SteadyDistribution<Real>.Involved(equations, States);
        LinearRow[] rates = [.. Members.Select(state => equations.States[state].Rate with { Impulses = [] })];
        IsFoundOnDevice =
            rates.Any(rate => rate.Inputs.Length > 0)
            || rates
                .SelectMany(equations.Coefficients)
                .Concat(
                    Members
                        .Concat(constants)
                        .SelectMany(state => (Expression[])[equations.States[state].Mean, equations.States[state].Guess])
                )
                .Any(part => part.Uses(equations.IsInput) || part.Has(Operation.Time));
        if (!IsFoundOnDevice)
            return;

        if (equations.Structure.Needs(rates).Intersect(constants).Intersect(device.Starting(StartKind.Unknown)).ToArray() is [_, ..] needed)
            throw UnknownStarts.Refusal(equations, needed, "to find a stationary start");

        // The speeds of the switches are those of the whole model, so nothing that is held still may move one.
        SortedSet<int> watched = programs.OfPath.Behind(programs.Path.Switches.Select((_, place) => programs.Watched(place, 0)));
        bool Moves(int state) => !Members.Contains(state) && programs.OfPath.Value(programs.Rate(state)) != 0;
        if (
            (equations.Structure.UsesTime && watched.Contains(programs.Path.FirstOpen - 1))
            || Enumerable.Range(0, equations.States.Length).Any(state => Moves(state) && watched.Contains(programs.Path.FirstValue + state))
        )
            throw Refusal("a device cannot find its rest point while a switch depends on time or on a state that does not feed it");
    }

    public int[] States { get; }

    /// <summary>Those states and all that feed them, constants aside.</summary>
    public int[] Members { get; }

    public bool IsFoundOnDevice { get; }

    /// <summary>The rest point, and the transition that takes the other states' starts to the whole start.</summary>
    public (double[] Mean, Matrix<double> Flow, Matrix<double> Noise) Distribution()
    {
        Real[] symbols = device.Model.Symbols();
        var belief = new FactoredGaussian<Real>();
        foreach ((int row, CompiledState state) in equations.States.Index())
        {
            belief.Insert(row);
            if (state.Start == StartKind.Unknown)
                belief.MakeUnknown(row);
            else if (state.Start == StartKind.Known && (Members.Contains(row) || constants.Contains(row)))
                belief.Replace(row, state.Mean.Evaluate<Real>(symbols), default);
        }

        // The rest of the model need not have a value without its inputs.
        Equations part = equations with
        {
            States =
            [
                .. equations.States.Select(
                    (state, row) => state with { Rate = Members.Contains(row) ? state.Rate with { Impulses = [] } : LinearRow.Empty }
                ),
            ],
            Sensors = [],
            DynamicRequirements = [],
        };
        SteadyDistribution<Real> steady = RestPoint.Distribution(part, symbols, new double[equations.Inputs.Length + 1], States, belief)
            ?? throw Refusal("it has no steady distribution: it, or something that drives it, does not settle");

        (var mean, Matrix<double> flow, Matrix<double> noise) = (
            new double[device.Rows],
            Matrices.Identity(device.Rows),
            Matrices.Zeros(device.Rows, device.Rows)
        );
        foreach (int row in States)
        {
            int member = Array.IndexOf(steady.Members, row);
            (mean[row], flow[row, row]) = (steady.Mean(member).Value, 0);
            foreach ((int at, int constant) in steady.Constants.Index())
            {
                flow[row, constant] = steady.Gain(member, at).Value;
                mean[row] += flow[row, constant] * belief[constant][0].Value;
            }
            foreach (int other in States)
                noise[row, other] = steady.Covariance[member * steady.Members.Length + Array.IndexOf(steady.Members, other)].Value;
        }
        return (mean, flow, noise);
    }

    private BadInputException Refusal(string reason) =>
        device.Refusal(
            $"the start of {Words.List(States.Select(state => equations.States[state].Name))} is \"stationary\", but {reason}. Give initial and initial_sd.",
            equations.States[States[0]].Line
        );
}
