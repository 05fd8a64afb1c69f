namespace Kalmar;

/// <summary>A model whose parameters differ between experiments, as one of them has it.</summary>
public static class ExperimentExtensions
{
    /// <summary>
    /// The model as one experiment has it. A parameter that is per experiment takes the value that the model keeps for the log's label, or else its
    /// population's median or its start. Filtering, smoothing and validating do this by themselves.
    /// </summary>
    /// <exception cref="BadInputException">The experiment's values break a rule of the model.</exception>
    public static Model InExperiment(this Model model, Dataset data)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(data);
        if (!model.HasOwn)
            return model;
        var symbols = new ExperimentSymbols(model, data);
        return Experiments.Naming(data, () =>
            model.InExperiment(symbols.Known([.. model.Fitted.Select(parameter => parameter.Value)], symbols.Saved))
        );
    }
}
