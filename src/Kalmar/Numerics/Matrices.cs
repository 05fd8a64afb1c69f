using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace Kalmar;

/// <summary>The guards that Math.NET's dense routines need.</summary>
internal static class Matrices
{
    public static bool IsFinite(this Matrix<double> matrix) => matrix.ForAll(double.IsFinite);

    public static Matrix<double> Symmetric(this Matrix<double> matrix) => (matrix + matrix.Transpose()) / 2;

    /// <summary>The factors, or null if the matrix is not positive definite.</summary>
    public static Cholesky<double>? TryCholesky(Matrix<double> matrix)
    {
        try
        {
            return matrix.IsFinite() ? matrix.Cholesky() : null;
        }
        catch (ArgumentException)
        {
            return null;
        }
    }

    /// <summary>A symmetric matrix's eigenvalues in ascending order, and its eigenvectors as columns.</summary>
    public static (double[] Values, Matrix<double> Vectors) SymmetricEigen(Matrix<double> matrix)
    {
        if (matrix.RowCount == 0)
            return ([], matrix);
        if (!matrix.IsFinite())
            throw new NoAnswerException("a matrix overflows. Rescale the model's states or parameters.");
        Evd<double> eigen = matrix.Symmetric().Evd(Symmetricity.Symmetric);
        return ([.. eigen.EigenValues.Select(value => value.Real)], eigen.EigenVectors);
    }
}
