namespace Kalmar;

/// <summary>Chooses how a model's steps and readings are worked out.</summary>
internal static class DynamicsChoice
{
    public static IDynamics<Real> For(Model model) => For(model.Equations, model.Symbols());

    public static IDynamics<T> For<T>(Equations equations, T[] symbols)
        where T : unmanaged, IScalar<T> =>
        equations.Structure.IsLinear ? new ExactDynamics<T>(new(new(equations, symbols))) : new ExtendedDynamics<T>(equations, symbols);
}
