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
    internal Parameter(CompiledParameter compiled, string? unit) =>
        (Name, Kind, Value, Min, Max, Unit) = (compiled.Name, compiled.Kind, compiled.Value, compiled.Min, compiled.Max, unit);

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
}
