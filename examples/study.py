# %% [markdown]
# A study of the bundled levee, cell by cell. Editors and Jupytext open this as a notebook.

# %% How safe is it, and which data matter?
import dualform

levee = dualform.load("levee_piping")
result = dualform.analyse(levee)
slopes = result.sensitivities.query("name == 'piping'")
print(slopes.sort_values("relative", key=abs, ascending=False).head())

# %% What does a longer seepage path buy?
curve = dualform.sweep(levee, {"L.mean": range(50, 121, 10)}, only="piping")
print(curve)
curve.figures()["beta"].savefig("beta.png")

# %% How long must it be for a beta of 3.8?
berm = dualform.design(levee, "piping", 3.8, "L.mean", between=(60, 200))
print(berm)

# %% The report of that design.
dualform.analyse(levee.with_data({"L.mean": berm.value})).report("levee.html")
