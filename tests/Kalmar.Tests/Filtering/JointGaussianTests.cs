namespace Kalmar.Tests;

public class JointGaussianTests
{
    public static TheoryData<int> Mixtures => Seeds(120);

    [Theory]
    [MemberData(nameof(Mixtures))]
    public void Filter_smoother_and_likelihood_match_the_joint_gaussian(int seed)
    {
        var mixture = new Mixture(seed);
        (Model model, Dataset data, var truth) = (mixture.Model, mixture.Data, new BruteForce(mixture));
        Estimates filtered = model.Filter(data, new() { KeepSignals = true }),
            smoothed = model.Smooth(data, new() { KeepSignals = true });

        double logLikelihood = 0;
        int counted = 0;
        foreach ((int row, int sensor, double value, double mean, double sd) in truth.Predictions())
        {
            Near(mean, filtered.Sensors[sensor].Predicted[row], 1e-6, sd);
            Near(sd, filtered.Sensors[sensor].PredictedSd[row], 1e-6);
            (logLikelihood, counted) = double.IsNaN(mean)
                ? (logLikelihood, counted)
                : (logLikelihood + MathNet.Numerics.Distributions.Normal.PDFLn(mean, sd, value), counted + 1);
        }

        Assert.Equal(counted, filtered.Readings);
        Near(logLikelihood, filtered.LogLikelihood, 1e-7, 1);
        Near(logLikelihood, model.LogLikelihood(data), 1e-7, 1);
        foreach (Estimates estimates in (Estimates[])[filtered, smoothed])
        {
            (double signal, double error) = truth.Signal(0, 1, estimates.IsSmoothed);
            Near([signal, error], [estimates.Sensors[0].Signal[1], estimates.Sensors[0].SignalSd[1]], 1e-6, error + 1e-2);
            foreach (
                ((string name, int state), int row) in mixture.Reported.SelectMany(state =>
                    ((int[])[0, 2, 5, data.Rows - 1]).Select(row => (state, row))
                )
            )
            {
                (double mean, double sd) = truth.State(state, row, estimates.IsSmoothed);
                Near(mean, estimates.States[name].Mean[row], 1e-6, sd + 1e-3);
                Near(sd, estimates.States[name].Sd[row], 1e-6, 1e-2);
            }
        }
    }

    [Theory]
    [MemberData(nameof(Mixtures))]
    public void Added_rows_change_no_other_estimate(int seed)
    {
        var mixture = new Mixture(seed);
        Model model = mixture.Model.WithSampling((Sampling)(seed % 3));
        Estimates plain = model.Smooth(mixture.Data),
            dense = model.Smooth(mixture.Data, new() { Every = 0.3, Ahead = 1 });
        int[] kept = [.. Enumerable.Range(0, dense.Rows).Where(row => dense.Table.DataRows[row] >= 0)];

        Assert.True(dense.Rows > plain.Rows + 3);
        Assert.Equal(mixture.Times[^1] + 1, dense.Times[^1]);
        Near(plain.LogLikelihood, dense.LogLikelihood, 1e-8, 1);
        foreach (StateEstimates state in plain.States)
        {
            Near(state.Mean, kept.Select(row => dense.States[state.Name].Mean[row]), 1e-7, 1 + state.Sd.Max());
            Near(state.Sd, kept.Select(row => dense.States[state.Name].Sd[row]), 1e-7, 1e-2);
        }
    }
}
