namespace Kalmar;

/// <summary>Where a parameter's value comes from.</summary>
public enum ParameterKind
{
    /// <summary>It is given.</summary>
    Fixed,

    /// <summary>A fit estimates it.</summary>
    Fitted,

    /// <summary>It is computed from other parameters.</summary>
    Derived,
}

/// <summary>A model's parameter with its present value, which for a fitted one is its start.</summary>
public sealed class Parameter
{
    internal Parameter(CompiledParameter compiled, ParameterDefinition written)
    {
        (Name, Kind, Value, Min, Max, Unit) = (compiled.Name, compiled.Kind, compiled.Value, compiled.Min, compiled.Max, written.Unit);
        (IsPerExperiment, Population) = (compiled.IsOwn, written.Population?.Text);
    }

    /// <summary>Its name in equations.</summary>
    public string Name { get; }

    /// <summary>Fixed, fitted or derived.</summary>
    public ParameterKind Kind { get; }

    /// <summary>The value that filtering and design use.</summary>
    public double Value { get; }

    /// <summary>The lower bound, or −∞. A parameter that is itself an sd, an intensity or a time constant has at least 0.</summary>
    public double Min { get; }

    /// <summary>The upper bound, or +∞.</summary>
    public double Max { get; }

    /// <summary>The unit to show, if one was given.</summary>
    public string? Unit { get; }

    /// <summary>Whether each experiment has a value of its own. <see cref="Value"/> is then its start, or its population's median.</summary>
    public bool IsPerExperiment { get; }

    /// <summary>The population that the experiments' values are drawn from, as it was written, or null.</summary>
    public string? Population { get; }
}
