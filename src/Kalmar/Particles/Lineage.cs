namespace Kalmar;

/// <summary>
/// Which earlier particle each one descends from. Families that began with equal shares of the weight drift apart by chance, and the sum
/// of the squares of that drift is the variance of the log-likelihood (Chan and Lai, 2013).
/// </summary>
internal sealed class Lineage(Cloud cloud)
{
    private readonly double[] shares = new double[cloud.Count];
    private readonly int[] founders = Matrices.Range(cloud.Count);

    /// <summary>The variance gathered since the families were founded.</summary>
    public double Variance
    {
        get
        {
            Array.Clear(shares);
            for (int i = 0; i < founders.Length; i++)
                shares[founders[i]] += cloud.Weights[i];
            double sum = 0;
            foreach (double share in shares)
                sum += (share - 1.0 / shares.Length) * (share - 1.0 / shares.Length);
            return sum;
        }
    }

    /// <summary>How many equal families the present ones are worth.</summary>
    public double Families => 1 / (Variance + 1.0 / shares.Length);

    /// <summary>Follows the cloud's last resampling.</summary>
    public void Inherit()
    {
        for (int i = 0; i < founders.Length; i++)
            shares[i] = founders[cloud.Parents[i]];
        for (int i = 0; i < founders.Length; i++)
            founders[i] = (int)shares[i];
    }

    /// <summary>Makes each particle a family of its own.</summary>
    public void Refound()
    {
        for (int i = 0; i < founders.Length; i++)
            founders[i] = i;
    }
}
