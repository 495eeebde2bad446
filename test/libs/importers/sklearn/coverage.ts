import { readCases } from './compare.ts';

/** The classes that can be imported, by the first release that has them. */
const CLASSES_SINCE = {
  '0.22': `Pipeline SMOTE ColumnTransformer FeatureUnion GridSearchCV RandomizedSearchCV CalibratedClassifierCV
    VotingClassifier VotingRegressor SimpleImputer StandardScaler MinMaxScaler MaxAbsScaler RobustScaler Normalizer
    PowerTransformer OneHotEncoder OrdinalEncoder DictVectorizer PolynomialFeatures KBinsDiscretizer PCA TruncatedSVD
    SelectKBest SelectPercentile SelectFpr SelectFdr SelectFwe GenericUnivariateSelect VarianceThreshold
    SelectFromModel RFE RFECV FunctionTransformer CountVectorizer TfidfVectorizer TfidfTransformer
    DecisionTreeClassifier DecisionTreeRegressor ExtraTreeClassifier ExtraTreeRegressor RandomForestClassifier
    RandomForestRegressor ExtraTreesClassifier ExtraTreesRegressor GradientBoostingClassifier GradientBoostingRegressor
    HistGradientBoostingClassifier HistGradientBoostingRegressor IsolationForest LinearRegression Ridge RidgeCV Lasso
    LassoCV ElasticNet ElasticNetCV Lars LassoLars BayesianRidge HuberRegressor SGDClassifier SGDRegressor Perceptron
    PassiveAggressiveClassifier PassiveAggressiveRegressor LogisticRegression LogisticRegressionCV RidgeClassifier
    RidgeClassifierCV LinearSVC LinearSVR LinearDiscriminantAnalysis GaussianNB MultinomialNB ComplementNB BernoulliNB
    CategoricalNB MLPClassifier MLPRegressor KMeans MiniBatchKMeans`,
  '0.23': 'PoissonRegressor GammaRegressor TweedieRegressor',
  '0.24': 'HalvingGridSearchCV HalvingRandomSearchCV SequentialFeatureSelector',
  '1.3': 'TargetEncoder',
  '1.5': 'FixedThresholdClassifier TunedThresholdClassifierCV',
  '1.6': 'FrozenEstimator',
};

/** The classes that this release has, but that none of the folder's accepted cases holds. */
export function classesLeftOut(peer: string, folder: string): string[] {
  const covered = new Set(readCases(folder).flatMap(({ estimators = [] }) => estimators));
  return Object.entries(CLASSES_SINCE)
    .filter(([release]) => `sklearn-${release}`.localeCompare(peer, 'en', { numeric: true }) <= 0)
    .flatMap(([, names]) => names.split(/\s+/))
    .filter((name) => !covered.has(name));
}
