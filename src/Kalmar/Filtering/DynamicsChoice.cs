namespace Kalmar;

/// <summary>Chooses how a model's steps and readings are worked out.</summary>
internal static class DynamicsChoice
{
    public static IDynamics<Real> For(Model model) => For(model.Equations, model.Symbols());

    /// <summary>Under the method that the equations are to be run with.</summary>
    public static IDynamics<T> For<T>(Equations equations, T[] symbols)
        where T : unmanaged, IScalar<T>
    {
        RefuseParticles(equations);
        return equations is { Method.Kind: FilterMethod.Unscented, Structure: { IsLinear: false, IsCertain: false } }
            ? new UnscentedDynamics<T>(equations, symbols)
            : AlongTheMean(equations, symbols);
    }

    /// <summary>Whatever the method, as for a path that is drawn and not estimated.</summary>
    public static IDynamics<T> AlongTheMean<T>(Equations equations, T[] symbols)
        where T : unmanaged, IScalar<T> =>
        equations.Structure.IsLinear ? new ExactDynamics<T>(new(new(equations, symbols))) : new ExtendedDynamics<T>(equations, symbols);

    /// <summary>For work that needs a Gaussian belief.</summary>
    public static void RefuseParticles(Equations equations)
    {
        if (equations.Method.Kind == FilterMethod.Particle)
            throw new BadInputException(
                "the particle method only filters and validates a whole log. To smooth, to fit, or to filter rows as they arrive, use the unscented method."
            );
    }
}
