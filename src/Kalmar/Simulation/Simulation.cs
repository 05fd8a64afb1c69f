namespace Kalmar;

/// <summary>A simulated log, and the true states behind it.</summary>
public sealed class Simulation
{
    internal Simulation(Model model, Dataset data, double[][] states) =>
        (Model, Data, States) = (
            model,
            data,
            model.States.Zip(states).ToDictionary(pair => pair.First, pair => (IReadOnlyList<double>)pair.Second.AsReadOnly()).AsReadOnly()
        );

    /// <summary>The parameters whose values are this experiment's own.</summary>
    internal string[] OwnParameters { get; set; } = [];

    /// <summary>The model that was simulated, with the values that this experiment drew.</summary>
    public Model Model { get; }

    /// <summary>The times, inputs and readings, ready to filter or fit, and a column X_true for each state.</summary>
    public Dataset Data { get; }

    /// <summary>Each reported state's true value at each row.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<double>> States { get; }
}
